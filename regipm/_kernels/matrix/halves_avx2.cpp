// A narrowed strip keeps its shape: a 32-bit entry holds two lines, and one more line the units.
#include <immintrin.h>

#include "halves.hpp"
#include "microtiles.hpp"

namespace regipm {
namespace {

using Vector = Shape<float>::Vector;
typedef int Integers __attribute__((vector_size(kBytes)));
constexpr Size kLanes = Shape<float>::lanes, kHeight = Shape<float>::height;

void find_units(const float *strip, Size lines, float *units) {
    Quad squares[kHeight / 4] = {};
    Vector peaks[kVectors] = {};
    for (const float *a = strip; a < strip + lines * kHeight; a += kHeight) {
        UNROLLED for (int k = 0; k < kHeight / 4; ++k) {
            const Quad q = _mm256_cvtps_pd(_mm_loadu_ps(a + 4 * k));
            squares[k] += q * q;
        }
        UNROLLED for (int k = 0; k < kVectors; ++k) {
            const Vector sizes = _mm256_andnot_ps(_mm256_set1_ps(-0.0f), _mm256_loadu_ps(a + k * kLanes));
            peaks[k] = _mm256_max_ps(peaks[k], sizes);
        }
    }
    double sums[kHeight];
    std::memcpy(sums, squares, sizeof sums);
    std::memcpy(units, peaks, sizeof peaks);
    for (Size i = 0; i < kHeight; ++i) units[i] = unit_of(sums[i], units[i]);
}

void narrow(Strips panel, Size start, Size stop) {
    for (Size i = start; i < stop; i += kHeight) {
        Vector *strip = reinterpret_cast<Vector *>(Shape<float>::entry(panel, i, 0)), *out = strip;
        Vector units[kVectors], factors[kVectors];
        find_units(reinterpret_cast<float *>(strip), panel.lines, reinterpret_cast<float *>(units));
        UNROLLED for (int k = 0; k < kVectors; ++k) factors[k] = 1 / units[k];
        for (Size line = 0; line < panel.lines; line += 2, strip += 2 * kVectors) {
            UNROLLED for (int k = 0; k < kVectors; ++k) {
                const Vector second = line + 1 < panel.lines ? strip[kVectors + k] : Vector{};
                const __m256i low = _mm256_cvtps_epi32(strip[k] * factors[k]);
                const __m256i high = _mm256_slli_epi32(_mm256_cvtps_epi32(second * factors[k]), 16);
                *out++ = _mm256_castsi256_ps(_mm256_blend_epi16(low, high, 0xAA));
            }
        }
        std::memcpy(out, units, sizeof units);
    }
}

// The empty asm keeps a product beside its sum: the compiler would run out of registers.
INLINE Integers plus_products(Integers sum, Vector a, Vector b) {
    sum += Integers(_mm256_madd_epi16(_mm256_castps_si256(a), _mm256_castps_si256(b)));
    asm("" : "+x"(sum));
    return sum;
}

template <int vectors>
void micro_tile(const float *a, const float *b, Size pairs, Window<float> out, Update update) {
    out.prefetch<vectors>();
    Integers sums[kColumns][vectors] = {};
    for (const float *end = a + pairs * kHeight; a < end; a += kHeight, b += kHeight) {
        const Vector *column = reinterpret_cast<const Vector *>(a);
        UNROLLED for (int j = 0; j < kColumns; ++j)
            UNROLLED for (int i = 0; i < vectors; ++i)
                sums[j][i] = plus_products(sums[j][i], column[i], _mm256_set1_ps(b[j]));
    }
    Vector parts[kColumns][vectors];
    UNROLLED for (int j = 0; j < kColumns; ++j)
        UNROLLED for (int i = 0; i < vectors; ++i)
            parts[j][i] = __builtin_convertvector(sums[j][i], Vector) * reinterpret_cast<const Vector *>(a)[i];
    out.revise<vectors>([&](Vector &to, int j, int i) {
        to = update == SET ? parts[j][i] * b[j] : to + parts[j][i] * b[j];
    });
}

void multiply(Strips panel, Block out, Update update, Size start, Size stop) {
    panel.lines = (panel.lines + 1) / 2;
    cover<float>(panel, out, update, start, stop, {micro_tile<1>, micro_tile<2>, micro_tile<3>});
}

void pack(Tile tile, bool along, const Size *index, Size count, const double *scale,
          const double *root, Strips panel, Size row, Size line) {
    avx2_strips.pack(tile, along, index, count, scale, root, panel, row, line);
}

}  // namespace

const StripRoutines avx2_halves = {kVectors * kBytes, pack, multiply, nullptr, narrow};

}  // namespace regipm
