// Everything here has internal linkage, so that the linker cannot hand one instruction set's copy
// of a function to another.
#include "quads.hpp"

namespace regipm {
namespace {

constexpr int kRows = 4;  // rows at a time: they share the vector's loads, and prefetch the next

template <int entries>
double f(double a) {
    if (entries == ABSOLUTE) return std::fabs(a);
    if (entries == NONZERO) return a != 0 ? 1.0 : 0.0;
    return entries == SQUARED ? a * a : a;
}

template <int entries, class T>
Quad f(const T *a) {
    const Quad q = load(a);
    if (entries == PLAIN || entries == SQUARED) return entries == PLAIN ? q : q * q;
#ifdef __GNUC__
    if (entries == ABSOLUTE) return q > -q ? q : -q;
#endif
    return Quad{f<entries>(q[0]), f<entries>(q[1]), f<entries>(q[2]), f<entries>(q[3])};
}

template <int entries, class T>
void sweep_row(const T *a, Size n, Size i, Vectors v) {
    if (v.x) {
        Quad sum{};
        Size j = 0;
        for (; j + 4 <= n; j += 4) sum = sum + f<entries>(a + j) * load(v.x + j);
        double total = (sum[0] + sum[1]) + (sum[2] + sum[3]);
        for (; j < n; ++j) total += f<entries>(a[j]) * v.x[j];
        v.dots[i] += total;
    }
    if (!v.sum) return;
    const double y = (v.u ? v.u[i] : 0) + (v.w ? v.w[i] * v.dots[i] : 0);
    for (Size j = 0; j < n; ++j) v.sum[j] += f<entries>(a[j]) * y;
}

// The entries that do not fill a quad are read as a row's last four, of which the others count 0.
template <int entries, class T>
void sweep_as(Tile tile, Vectors v) {
    const T *a = static_cast<const T *>(tile.data);
    const Size n = tile.columns, stride = tile.stride, whole = n / 4 * 4, last = n - 4;
    const Size grouped = whole ? tile.rows / kRows * kRows : 0;
    Quad x_tail{}, sum_tail{};
    if (grouped && v.x)
        x_tail = Quad{0, n % 4 > 2 ? v.x[n - 3] : 0, n % 4 > 1 ? v.x[n - 2] : 0, v.x[n - 1]};
    for (Size i = 0; i < grouped; i += kRows, a += kRows * stride) {
        Quad y = v.u ? load(v.u + i) : Quad{};
        if (v.x) {
            Quad even[kRows] = {}, odd[kRows] = {};
            Size j = 0;
            for (; j + 8 <= n; j += 8) {
#pragma GCC unroll 4
                for (int k = 0; k < kRows; ++k) {
                    PREFETCH(a + (k + kRows) * stride + j);
                    even[k] = even[k] + f<entries>(a + k * stride + j) * load(v.x + j);
                    odd[k] = odd[k] + f<entries>(a + k * stride + j + 4) * load(v.x + j + 4);
                }
            }
#pragma GCC unroll 4
            for (int k = 0; k < kRows; ++k) {
                if (j < whole) even[k] = even[k] + f<entries>(a + k * stride + j) * load(v.x + j);
                if (whole < n) odd[k] = odd[k] + f<entries>(a + k * stride + last) * x_tail;
                even[k] = even[k] + odd[k];
            }
            transpose(even);
            const Quad dots = load(v.dots + i) + ((even[0] + even[1]) + (even[2] + even[3]));
            store(v.dots + i, dots);
            if (v.w) y = y + load(v.w + i) * dots;
        }
        if (!v.sum) continue;
        const Quad y0 = spread(y[0]), y1 = spread(y[1]), y2 = spread(y[2]), y3 = spread(y[3]);
        const auto combined = [&](Size j) {
            return f<entries>(a + j) * y0 + f<entries>(a + stride + j) * y1 +
                   f<entries>(a + 2 * stride + j) * y2 + f<entries>(a + 3 * stride + j) * y3;
        };
        Size j = 0;
        for (; j + 8 <= n; j += 8) {
            for (int k = 0; k < (v.x ? 0 : kRows); ++k) PREFETCH(a + (k + kRows) * stride + j);
            store(v.sum + j, load(v.sum + j) + combined(j));
            store(v.sum + j + 4, load(v.sum + j + 4) + combined(j + 4));
        }
        if (j < whole) store(v.sum + j, load(v.sum + j) + combined(j));
        if (whole < n) sum_tail = sum_tail + combined(last);
    }
    for (Size j = whole; j < n && grouped && v.sum; ++j) v.sum[j] += sum_tail[int(j - last)];
    for (Size i = grouped; i < tile.rows; ++i, a += stride) sweep_row<entries>(a, n, i, v);
}

void sweep(Tile tile, int entries, Vectors vectors) {
    static constexpr void (*loops[][2])(Tile, Vectors) = {
        {sweep_as<PLAIN, double>, sweep_as<PLAIN, float>},
        {sweep_as<ABSOLUTE, double>, sweep_as<ABSOLUTE, float>},
        {sweep_as<NONZERO, double>, sweep_as<NONZERO, float>},
        {sweep_as<SQUARED, double>, sweep_as<SQUARED, float>},
    };
    loops[entries][tile.single](tile, vectors);
}

template <class From, class To>
void pack_as(Tile tile, Packing to) {
    const Size n = tile.columns, *columns = to.column_index;
    const bool consecutive = !columns || columns[n - 1] - columns[0] == n - 1;
    const double *__restrict column_scale = to.column_scale;
    for (Size i = 0; i < tile.rows; ++i) {
        const Size row = to.row_index ? to.row_index[i] : i;
        const From *__restrict a = static_cast<const From *>(tile.data) + row * tile.stride;
        To *__restrict out = static_cast<To *>(to.out) + i * to.stride;
        const double scale = to.row_scale[i];
        if (consecutive) {
            if (columns) a += columns[0];
            for (Size j = 0; j < n; ++j) out[j] = To(a[j] * scale * column_scale[j]);
        } else {
            for (Size j = 0; j < n; ++j) out[j] = To(a[columns[j]] * scale * column_scale[j]);
        }
    }
}

void pack(Tile tile, Packing to) {
    static constexpr void (*loops[][2])(Tile, Packing) = {
        {pack_as<double, double>, pack_as<double, float>},
        {pack_as<float, double>, pack_as<float, float>},
    };
    if (tile.columns > 0) loops[tile.single][to.single](tile, to);
}

template <class T>
void survey_as(Tile tile, double *__restrict row_sums, double *__restrict row_counts,
               double *__restrict sums, double *__restrict counts) {
    for (Size i = 0; i < tile.rows; ++i) {
        const T *__restrict a = static_cast<const T *>(tile.data) + i * tile.stride;
        double sum = 0, count = 0;
#pragma omp simd reduction(+ : sum, count)
        for (Size j = 0; j < tile.columns; ++j) {
            const double size = f<ABSOLUTE>(a[j]), present = f<NONZERO>(a[j]);
            sum += size, count += present, sums[j] += size, counts[j] += present;
        }
        row_sums[i] += sum, row_counts[i] += count;
    }
}

void survey(Tile tile, double *row_sums, double *row_counts, double *sums, double *counts) {
    (tile.single ? survey_as<float> : survey_as<double>)(tile, row_sums, row_counts, sums, counts);
}

}  // namespace

#define QUOTED(name) #name
#define NAME_OF(variant) QUOTED(variant)
const TileRoutines REGIPM_VARIANT = {NAME_OF(REGIPM_VARIANT), sweep, pack, survey};

}  // namespace regipm
