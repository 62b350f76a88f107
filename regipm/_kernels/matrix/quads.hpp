// Four float64 lanes, for the files that are compiled once for each instruction set.
#pragma once

#include <cstring>

#include "tiles.hpp"

namespace regipm {
namespace {

using Size = std::ptrdiff_t;

inline Size least(Size a, Size b) { return a < b ? a : b; }

#ifdef __GNUC__
typedef double Quad __attribute__((vector_size(32)));
typedef float FloatQuad __attribute__((vector_size(16)));

inline Quad load(const float *a) {
    FloatQuad four;
    std::memcpy(&four, a, sizeof four);
    return __builtin_convertvector(four, Quad);
}

inline void store(float *a, Quad q) {
    const FloatQuad four = __builtin_convertvector(q, FloatQuad);
    std::memcpy(a, &four, sizeof four);
}
#else
struct Quad {
    double lane[4];
    double operator[](int k) const { return lane[k]; }
};

inline Quad operator+(Quad a, Quad b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]}; }
inline Quad operator*(Quad a, Quad b) { return {a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]}; }
inline Quad load(const float *a) { return {a[0], a[1], a[2], a[3]}; }
#endif

inline Quad load(const double *a) {
    Quad q;
    std::memcpy(&q, a, sizeof q);
    return q;
}

inline void store(double *a, Quad q) { std::memcpy(a, &q, sizeof q); }

inline Quad spread(double a) { return Quad{a, a, a, a}; }

inline void transpose(Quad (&q)[4]) {
    const Quad a{q[0][0], q[1][0], q[0][2], q[1][2]}, b{q[0][1], q[1][1], q[0][3], q[1][3]};
    const Quad c{q[2][0], q[3][0], q[2][2], q[3][2]}, d{q[2][1], q[3][1], q[2][3], q[3][3]};
    q[0] = Quad{a[0], a[1], c[0], c[1]}, q[1] = Quad{b[0], b[1], d[0], d[1]};
    q[2] = Quad{a[2], a[3], c[2], c[3]}, q[3] = Quad{b[2], b[3], d[2], d[3]};
}

}  // namespace
}  // namespace regipm
