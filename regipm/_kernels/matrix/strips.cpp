// Everything here has internal linkage, for the reason given in tiles.cpp.
#include "microtiles.hpp"

namespace regipm {
namespace {

// A micro-tile in registers, `vectors` of them high.
template <class T, int vectors>
struct Sums {
    using Vector = typename Shape<T>::Vector;
    static constexpr Size height = Shape<T>::height;
    Vector at[kColumns][vectors] = {};

    // a b', for rows of two strips.
    INLINE Sums(const T *a, const T *b, Size lines) {
#pragma GCC unroll 2
        for (Size line = 0; line < lines; ++line, a += height, b += height) {
            Vector column[vectors];
            UNROLLED for (int i = 0; i < vectors; ++i) column[i] = reinterpret_cast<const Vector *>(a)[i];
            UNROLLED for (int j = 0; j < kColumns; ++j)
                UNROLLED for (int i = 0; i < vectors; ++i) at[j][i] += column[i] * b[j];
        }
    }
};

template <class T, int vectors>
void micro_tile(const T *a, const T *b, Size lines, Window<T> out, Update update) {
    out.template prefetch<vectors>();
    Sums<T, vectors> sums(a, b, lines);
    const T sign = update == SUBTRACT ? -1 : 1;
    out.template revise<vectors>([&](typename Shape<T>::Vector &to, int j, int i) {
        to = update == SET ? sums.at[j][i] : to + sign * sums.at[j][i];
    });
}

template <class T>
void multiply_as(Strips panel, Block out, Update update, Size start, Size stop) {
    cover<T>(panel, out, update, start, stop, {micro_tile<T, 1>, micro_tile<T, 2>, micro_tile<T, 3>});
}

void multiply(Strips panel, Block out, Update update, Size start, Size stop) {
    (panel.single ? multiply_as<float> : multiply_as<double>)(panel, out, update, start, stop);
}

// Overwrite the corner of a strip, which starts at the diagonal, with its Cholesky factor.
template <class T>
bool factor_corner(T *l, Size order) {
    constexpr Size height = Shape<T>::height;
    for (Size j = 0; j < order; ++j) {
        for (Size k = 0; k < j; ++k)
            for (Size i = j; i < order; ++i) l[j * height + i] -= l[k * height + i] * l[k * height + j];
        if (!(l[j * height + j] > 0)) return false;
        const T root = std::sqrt(l[j * height + j]), inverse = 1 / root;
        for (Size i = j + 1; i < order; ++i) l[j * height + i] *= inverse;
        l[j * height + j] = root;
    }
    return true;
}

// The tile of the factor at row i and column j, by the left-looking algorithm. What it computes
// above the diagonal is of no use, and never reaches an entry below.
template <class T, int vectors>
bool eliminate_tile(Strips panel, Block a, Size i, Size j) {
    using Vector = typename Shape<T>::Vector;
    constexpr Size height = Shape<T>::height;
    const Size rows = least(height, panel.n - i), columns = least(kColumns, panel.lines - j);
    const Window<T> out{static_cast<T *>(a.data) + j * a.stride + i, a.stride, rows, columns};
    T *packed = Shape<T>::entry(panel, i, j);
    Sums<T, vectors> sums(Shape<T>::entry(panel, i, 0), Shape<T>::entry(panel, j, 0), j);
    const auto pack = [&] {
        UNROLLED for (int c = 0; c < kColumns; ++c)
            UNROLLED for (int k = 0; k < vectors; ++k)
                reinterpret_cast<Vector *>(packed + c * height)[k] = sums.at[c][k];
    };
    out.template revise<vectors>([&](Vector &from, int c, int k) { sums.at[c][k] = from - sums.at[c][k]; });
    T *corner = Shape<T>::entry(panel, j, j);
    if (j >= i) {
        pack();
        if (!factor_corner(corner, columns)) return false;
    }
    UNROLLED for (int c = 0; c < kColumns; ++c) {
        const T inverse = 1 / corner[c * height + c];
        UNROLLED for (int k = 0; k < vectors; ++k) {
            UNROLLED for (int d = 0; d < c; ++d) sums.at[c][k] -= sums.at[d][k] * corner[d * height + c];
            sums.at[c][k] *= inverse;
        }
    }
    pack();
    out.template revise<vectors>([&](Vector &to, int c, int k) { to = sums.at[c][k]; });
    for (Size c = 0; c < columns && j >= i; ++c)
        if (!(corner[c * height + c] > 0)) return false;  // the second rounding has undone it
    return true;
}

template <class T>
bool eliminate_as(Strips panel, Block a, Size start, Size stop) {
    constexpr Size lanes = Shape<T>::lanes, height = Shape<T>::height;
    static constexpr decltype(&eliminate_tile<T, 1>) tiles[] = {
        eliminate_tile<T, 1>, eliminate_tile<T, 2>, eliminate_tile<T, 3>};
    for (Size i = start; i < stop; i += height)
        for (Size j = 0; j < least(panel.lines, i + height); j += kColumns)
            if (!tiles[(least(height, stop - i) - 1) / lanes](panel, a, i, j)) return false;
    return true;
}

bool eliminate(Strips panel, Block a, Size start, Size stop) {
    return (panel.single ? eliminate_as<float> : eliminate_as<double>)(panel, a, start, stop);
}

// Reading this many rows of the tile side by side keeps as many streams from memory going.
constexpr Size kSide = 8;

template <class From, class To>
void pack_along(Tile tile, const Size *index, Size count, const double *scale, const double *root,
                Strips panel, Size row, Size line) {
    constexpr Size height = Shape<To>::height;
    const From *data = static_cast<const From *>(tile.data);
    for (Size j = 0; j < count; j += kSide) {
        const Size side = least(kSide, count - j);
        const From *a[kSide], *next[kSide];
        for (Size k = 0; k < side; ++k) {
            a[k] = data + index[j + k] * tile.stride;
            next[k] = data + index[least(j + k + kSide, count - 1)] * tile.stride;
        }
        for (Size i = 0, run; i < tile.columns; i += run) {
            To *out = Shape<To>::entry(panel, row + i, line + j);
            run = (row + i) % 4 || i + 4 > tile.columns ? 1 : 4;
            if (run == 1) {
                for (Size k = 0; k < side; ++k) out[k * height] = To(a[k][i] * scale[i] * root[j + k]);
                continue;
            }
            const Quad factor = load(scale + i);
            for (Size k = 0; k < side; ++k) {
                __builtin_prefetch(next[k] + i, 0, 2);
                store(out + k * height, load(a[k] + i) * factor * root[j + k]);
            }
        }
    }
}

template <class From, class To>
void pack_across(Tile tile, const Size *index, Size count, const double *scale, const double *root,
                 Strips panel, Size row, Size line) {
    constexpr Size height = Shape<To>::height;
    const Size stride = tile.stride;
    for (Size i = 0, run; i < tile.rows; i += run) {
        run = (row + i) % 4 || i + 4 > tile.rows ? 1 : 4;
        To *out = Shape<To>::entry(panel, row + i, line);
        const From *a = static_cast<const From *>(tile.data) + i * stride;
        if (run == 1) {
            for (Size j = 0; j < count; ++j) out[j * height] = To(a[index[j]] * scale[i] * root[j]);
            continue;
        }
        const Quad factor = load(scale + i);
        for (Size j = 0; j < count;) {
            const From *at = a + index[j];
            if (j + 4 <= count && index[j + 3] == index[j] + 3) {
                Quad q[4];
                UNROLLED for (int k = 0; k < 4; ++k) {
                    __builtin_prefetch(at + (kSide + k) * stride, 0, 2);
                    q[k] = load(at + k * stride);
                }
                transpose(q);
                UNROLLED for (int k = 0; k < 4; ++k, ++j) store(out + j * height, q[k] * factor * root[j]);
            } else {
                __builtin_prefetch(at + (kSide + j % 4) * stride, 0, 2);
                const Quad q{at[0], at[stride], at[2 * stride], at[3 * stride]};
                store(out + j * height, q * factor * root[j]);
                ++j;
            }
        }
    }
}

void pack(Tile tile, bool along, const Size *index, Size count, const double *scale,
          const double *root, Strips panel, Size row, Size line) {
    static constexpr decltype(&pack_along<float, float>) loops[][2][2] = {
        {{pack_across<double, double>, pack_across<double, float>},
         {pack_across<float, double>, pack_across<float, float>}},
        {{pack_along<double, double>, pack_along<double, float>},
         {pack_along<float, double>, pack_along<float, float>}},
    };
    loops[along][tile.single][panel.single](tile, index, count, scale, root, panel, row, line);
}

}  // namespace

#define JOINED(variant) variant##_strips
#define STRIPS_OF(variant) JOINED(variant)
const StripRoutines STRIPS_OF(REGIPM_VARIANT) = {kVectors * kBytes, pack, multiply, eliminate, nullptr};

}  // namespace regipm
