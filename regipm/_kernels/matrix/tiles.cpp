// Plain loops in a shape that compilers vectorize. Everything here has internal linkage, so that
// the linker cannot hand one instruction set's copy of a function to another.
#include "tiles.hpp"

namespace regipm {
namespace {

using Size = std::ptrdiff_t;

constexpr int kLanes = 8;  // float64 entries in a cache line, and in the widest register
constexpr int kRows = 4;   // rows at a time: they share the vector's loads, and prefetch the next

template <int entries>
double f(double a) {
    if (entries == ABSOLUTE) return std::fabs(a);
    if (entries == NONZERO) return a != 0 ? 1.0 : 0.0;
    return entries == SQUARED ? a * a : a;
}

struct Dots {
    template <int entries, int rows, class T>
    static void run(const T *__restrict a, Size row, Size n, Size stride,
                    const double *__restrict x, double *__restrict out) {
        double sum[rows][kLanes] = {};
        const Size whole = n - n % kLanes;
        for (Size j = 0; j < whole; j += kLanes)
#pragma GCC unroll 4
            for (int i = 0; i < rows; ++i) {
                PREFETCH(a + (i + kRows) * stride + j);
#pragma omp simd
                for (int k = 0; k < kLanes; ++k)
                    sum[i][k] += f<entries>(a[i * stride + j + k]) * x[j + k];
            }
#pragma GCC unroll 4
        for (int i = 0; i < rows; ++i) {
            const double *s = sum[i];
            double total = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
            for (int k = 0; k < kLanes - 1 && whole + k < n; ++k)
                total += f<entries>(a[i * stride + whole + k]) * x[whole + k];
            out[row + i] += total;
        }
    }
};

struct Axpys {
    template <int entries, int rows, class T>
    static void run(const T *__restrict a, Size row, Size n, Size stride,
                    const double *__restrict y, double *__restrict out) {
        const auto add = [&](Size j) {
            double sum = out[j];
#pragma GCC unroll 4
            for (int i = 0; i < rows; ++i) sum += f<entries>(a[i * stride + j]) * y[row + i];
            out[j] = sum;
        };
        const Size whole = n - n % kLanes;
        for (Size j = 0; j < whole; j += kLanes) {
            for (int i = 0; i < rows; ++i) PREFETCH(a + (i + kRows) * stride + j);
#pragma omp simd
            for (int k = 0; k < kLanes; ++k) add(j + k);
        }
        for (int k = 0; k < kLanes - 1 && whole + k < n; ++k) add(whole + k);
    }
};

template <class Loop, int entries, class T>
void over_rows(Tile tile, const double *in, double *out) {
    const T *a = static_cast<const T *>(tile.data);
    const Size n = tile.columns, stride = tile.stride;
    Size i = 0;
    for (; i + kRows <= tile.rows; i += kRows)
        Loop::template run<entries, kRows>(a + i * stride, i, n, stride, in, out);
    for (; i < tile.rows; ++i)
        Loop::template run<entries, 1>(a + i * stride, i, n, stride, in, out);
}

template <class Loop>
void product(Tile tile, int entries, const double *in, double *out) {
    static constexpr void (*loops[][2])(Tile, const double *, double *) = {
        {over_rows<Loop, PLAIN, double>, over_rows<Loop, PLAIN, float>},
        {over_rows<Loop, ABSOLUTE, double>, over_rows<Loop, ABSOLUTE, float>},
        {over_rows<Loop, NONZERO, double>, over_rows<Loop, NONZERO, float>},
        {over_rows<Loop, SQUARED, double>, over_rows<Loop, SQUARED, float>},
    };
    loops[entries][tile.single](tile, in, out);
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
const TileRoutines REGIPM_VARIANT = {NAME_OF(REGIPM_VARIANT), product<Dots>, product<Axpys>, pack,
                                     survey};

}  // namespace regipm
