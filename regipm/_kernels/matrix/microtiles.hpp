// The shape of strips, and the order in which the micro-tiles of P P' are taken.
#pragma once

#include "quads.hpp"
#include "strips.hpp"

#define UNROLLED _Pragma("GCC unroll 8")
#define INLINE inline __attribute__((always_inline))

namespace regipm {
namespace {

// The sums of a micro-tile, kVectors high and kColumns wide, fill three quarters of the registers.
#ifdef __AVX512F__
constexpr int kBytes = 64, kColumns = 8;
#else
constexpr int kBytes = 32, kColumns = 4;
#endif
constexpr int kVectors = 3;
constexpr Size kBlockBytes = 1 << 18;  // strips that stay in the second-level cache together

template <class T>
struct Shape {
    typedef T Vector __attribute__((vector_size(kBytes), aligned(sizeof(T)), may_alias));
    static constexpr Size lanes = kBytes / sizeof(T), height = kVectors * lanes;

    static T *entry(Strips panel, Size i, Size line) {
        return static_cast<T *>(panel.data) + (i / height * panel.depth + line) * height + i % height;
    }
};

// The part of a column-major matrix that a micro-tile covers.
template <class T>
struct Window {
    using Vector = typename Shape<T>::Vector;
    static constexpr Size lanes = Shape<T>::lanes;
    T *data;
    Size stride, rows, columns;

    template <int vectors>
    INLINE void prefetch() const {
        for (int j = 0; j < columns; ++j)
            for (int i = 0; i < vectors; ++i) __builtin_prefetch(data + j * stride + i * lanes, 1);
    }

    // Call change(vector i of column j, j, i), and store that.
    template <int vectors, class Change>
    INLINE void revise(Change change) const {
        if (rows == vectors * lanes && columns == kColumns) {
            UNROLLED for (int j = 0; j < kColumns; ++j)
                UNROLLED for (int i = 0; i < vectors; ++i)
                    change(reinterpret_cast<Vector *>(data + j * stride)[i], j, i);
            return;
        }
        T edge[kColumns][vectors * lanes] = {};
        for (Size j = 0; j < columns; ++j) std::memcpy(edge[j], data + j * stride, rows * sizeof(T));
        UNROLLED for (int j = 0; j < kColumns; ++j)
            UNROLLED for (int i = 0; i < vectors; ++i) change(reinterpret_cast<Vector *>(edge[j])[i], j, i);
        for (Size j = 0; j < columns; ++j) std::memcpy(data + j * stride, edge[j], rows * sizeof(T));
    }
};

// Updates a window with a b', for rows of two strips that have so many lines.
template <class T>
using MicroTile = void (*)(const T *a, const T *b, Size lines, Window<T> out, Update update);

// Columns start to stop of the lower triangle. tiles[k] is k + 1 vectors high.
template <class T>
void cover(Strips panel, Block out, Update update, Size start, Size stop,
           const MicroTile<T> (&tiles)[kVectors]) {
    constexpr Size lanes = Shape<T>::lanes, height = Shape<T>::height;
    const Size n = panel.n, block = (1 + kBlockBytes / (kVectors * kBytes * panel.lines)) * height;
    for (Size top = start / height * height; top < n; top += block) {
        const Size bottom = least(top + block, n);
        for (Size j = start; j < least(stop, bottom); j += kColumns) {
            const T *b = Shape<T>::entry(panel, j, 0);
            T *column = static_cast<T *>(out.data) + j * out.stride;
            for (Size i = j > top ? j / lanes * lanes : top, end; i < bottom; i = end) {
                end = least((i / height + 1) * height, n);
                const Window<T> window{column + i, out.stride, end - i, least(kColumns, stop - j)};
                tiles[(end - i - 1) / lanes](Shape<T>::entry(panel, i, 0), b, panel.lines, window, update);
            }
        }
    }
}

}  // namespace
}  // namespace regipm
