// A Gram kernel for AVX2 and AVX-512. strips.cpp is compiled once for each.
//
// BLAS's syrk packs its argument twice, after we have scaled and rounded it into a panel, and
// reaches half its speed below order 500. Here one pass scales, rounds and packs: a panel is cut
// into strips of a few vector registers' height, each stored line after line, and the same strips
// are both factors of the product.
#pragma once

#include "tiles.hpp"

namespace regipm {

// An n x depth matrix P, of which the first `lines` columns are in use.
struct Strips {
    void *data;
    std::ptrdiff_t n, depth, lines;
    bool single;
};

struct StripRoutines {
    // Strips are this many bytes high, and the last is padded. Column ranges start at multiples of 8.
    std::ptrdiff_t height;
    // P[row + i, line + j] = scale[i] * root[j] * B[i, index[j]] for j < count,
    // where B is the tile, or its transpose if `along`.
    void (*pack)(Tile tile, bool along, const std::ptrdiff_t *index, std::ptrdiff_t count,
                 const double *scale, const double *root, Strips panel, std::ptrdiff_t row,
                 std::ptrdiff_t line);
    // Set, or add to, columns start to stop of the lower triangle of the column-major out = P P'.
    void (*multiply)(Strips panel, void *out, bool add, std::ptrdiff_t start, std::ptrdiff_t stop);
};

extern const StripRoutines avx2_strips, avx512_strips;

#ifndef REGIPM_VARIANT
// Those for the same instruction set as `routines`, or null.
inline const StripRoutines *strips_beside(const TileRoutines *routines) {
#ifdef REGIPM_DISPATCH
    if (routines == &avx512) return &avx512_strips;
    if (routines == &avx2) return &avx2_strips;
#endif
    return nullptr;
}
#endif

}  // namespace regipm
