// Everything here has internal linkage, for the reason given in tiles.cpp.
#include "strips.hpp"

namespace regipm {
namespace {

using Size = std::ptrdiff_t;

// The sums of a micro-tile, kVectors high and kColumns wide, fill three quarters of the registers.
#ifdef __AVX512F__
constexpr int kBytes = 64, kColumns = 8;
#else
constexpr int kBytes = 32, kColumns = 4;
#endif
constexpr int kVectors = 3;
constexpr Size kBlockBytes = 3 << 17;  // strips that stay in the second-level cache together

template <class T>
struct Shape {
    typedef T Vector __attribute__((vector_size(kBytes), aligned(sizeof(T)), may_alias));
    static constexpr Size lanes = kBytes / sizeof(T), height = kVectors * lanes;

    static T *entry(Strips panel, Size i, Size line) {
        return static_cast<T *>(panel.data) + (i / height * panel.depth + line) * height + i % height;
    }
};

Size least(Size a, Size b) { return a < b ? a : b; }

// out[:rows, :columns] (+)= a b', where a has `vectors` registers of rows.
template <class T, int vectors>
void micro_tile(const T *a, const T *b, Size lines, T *out, Size n, Size rows, Size columns,
                bool add) {
    using Vector = typename Shape<T>::Vector;
    constexpr Size lanes = Shape<T>::lanes, height = Shape<T>::height;
    Vector sum[kColumns][vectors] = {};
    for (int j = 0; j < columns; ++j)
        for (int i = 0; i < vectors; ++i) __builtin_prefetch(out + j * n + i * lanes, 1);
#pragma GCC unroll 2
    for (Size line = 0; line < lines; ++line, a += height, b += height) {
        Vector column[vectors];
#pragma GCC unroll 3
        for (int i = 0; i < vectors; ++i) column[i] = reinterpret_cast<const Vector *>(a)[i];
#pragma GCC unroll 8
        for (int j = 0; j < kColumns; ++j)
#pragma GCC unroll 3
            for (int i = 0; i < vectors; ++i) sum[j][i] += column[i] * b[j];
    }
    T sums[kColumns][vectors * lanes];
#pragma GCC unroll 8
    for (int j = 0; j < kColumns; ++j)
#pragma GCC unroll 3
        for (int i = 0; i < vectors; ++i) reinterpret_cast<Vector *>(sums[j])[i] = sum[j][i];
    for (Size j = 0; j < columns; ++j) {
        T *__restrict to = out + j * n;
        if (rows == vectors * lanes && add)
            for (Size i = 0; i < vectors * lanes; ++i) to[i] += sums[j][i];
        else
            for (Size i = 0; i < rows; ++i) to[i] = add ? to[i] + sums[j][i] : sums[j][i];
    }
}

template <class T>
void multiply_as(Strips panel, T *out, bool add, Size start, Size stop) {
    constexpr Size lanes = Shape<T>::lanes, height = Shape<T>::height;
    static constexpr decltype(&micro_tile<T, 1>) tiles[] = {micro_tile<T, 1>, micro_tile<T, 2>,
                                                            micro_tile<T, 3>};
    const Size n = panel.n, block = (1 + kBlockBytes / (kVectors * kBytes * panel.depth)) * height;
    for (Size top = start / height * height; top < n; top += block) {
        const Size bottom = least(top + block, n);
        for (Size j = start; j < least(stop, bottom); j += kColumns) {
            const T *b = Shape<T>::entry(panel, j, 0);
            for (Size i = j > top ? j / lanes * lanes : top, end; i < bottom; i = end) {
                end = least((i / height + 1) * height, n);
                tiles[(end - i - 1) / lanes](Shape<T>::entry(panel, i, 0), b, panel.lines,
                                             out + j * n + i, n, end - i,
                                             least(kColumns, stop - j), add);
            }
        }
    }
}

void multiply(Strips panel, void *out, bool add, Size start, Size stop) {
    if (panel.single) return multiply_as(panel, static_cast<float *>(out), add, start, stop);
    multiply_as(panel, static_cast<double *>(out), add, start, stop);
}

template <class From, class To>
void pack_as(Tile tile, bool along, const Size *index, Size count, const double *scale,
             const double *root, Strips panel, Size row, Size line) {
    constexpr Size height = Shape<To>::height;
    const From *data = static_cast<const From *>(tile.data);
    const Size rows = along ? tile.columns : tile.rows, stride = tile.stride;
    if (along) {
        for (Size j = 0; j < count; ++j) {
            const From *__restrict a = data + index[j] * stride;
            const From *next = data + index[least(j + 2, count - 1)] * stride;
            for (Size i = 0, run; i < rows; i += run) {
                run = least(height - (row + i) % height, rows - i);
                To *__restrict out = Shape<To>::entry(panel, row + i, line + j);
                for (Size k = 0; k < run; k += 64 / sizeof(From)) __builtin_prefetch(next + i + k);
                for (Size k = 0; k < run; ++k) out[k] = To(a[i + k] * scale[i + k] * root[j]);
            }
        }
        return;
    }
    // A transposition. Reading eight rows side by side keeps as many streams from memory going.
    for (Size i = 0, run; i < rows; i += run) {
        run = least(8 - (row + i) % 4, least(height - (row + i) % height, rows - i));
        To *__restrict out = Shape<To>::entry(panel, row + i, line);
        const From *__restrict a = data + i * stride;
        for (Size j = 0; j < count; ++j, out += height) {
            const From *column = a + index[j];
            __builtin_prefetch(a + (8 + j % 8) * stride + index[j]);
            if (run == 8) {
#pragma omp simd
                for (Size k = 0; k < 8; ++k) out[k] = To(column[k * stride] * scale[i + k] * root[j]);
            } else {
                for (Size k = 0; k < run; ++k) out[k] = To(column[k * stride] * scale[i + k] * root[j]);
            }
        }
    }
}

void pack(Tile tile, bool along, const Size *index, Size count, const double *scale,
          const double *root, Strips panel, Size row, Size line) {
    static constexpr decltype(&pack) loops[][2] = {
        {pack_as<double, double>, pack_as<double, float>},
        {pack_as<float, double>, pack_as<float, float>},
    };
    loops[tile.single][panel.single](tile, along, index, count, scale, root, panel, row, line);
}

}  // namespace

#define JOINED(variant) variant##_strips
#define STRIPS_OF(variant) JOINED(variant)
const StripRoutines STRIPS_OF(REGIPM_VARIANT) = {kVectors * kBytes, pack, multiply};

}  // namespace regipm
