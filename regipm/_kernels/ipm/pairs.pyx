"""The vector work of an iteration, over the pairs of a bound's slack s and its multiplier z.

Pair k stands for  sign (x[index[k]] - bound[k]) = s[k] >= 0,  where the sign is +1 for the first
pairs, the lower bounds, and -1 for the rest. With E for the matrix of these signs, the Newton
system for a target eta is

    A dx + delta dy = r_p,    A' dy + E dz - rho dx = r_d,
    ds = E' dx + r_b,         Z ds + S dz = eta.

Vectors over variables and rows are stacked: v = [x; y] and r = [r_d; r_p].
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from numpy cimport ndarray

from regipm._kernels.arrays cimport doubles, indices, length, vector

cnp.import_array()


@cython.final
cdef class Pairs:
    cdef readonly ndarray index, bound
    cdef readonly Py_ssize_t count, lowers
    cdef Py_ssize_t n, size
    cdef const Py_ssize_t *at

    def __init__(
        self, ndarray index, ndarray bound, Py_ssize_t lowers, Py_ssize_t variables, Py_ssize_t rows
    ):
        self.index, self.bound, self.count, self.lowers = index, bound, length(index), lowers
        self.n, self.size = variables, variables + rows
        self.at = indices(index, self.count)

    cdef inline double sign(self, Py_ssize_t k) noexcept nogil:
        return 1 if k < self.lowers else -1

    def residuals(
        self, ndarray data, ndarray weight, ndarray v_, ndarray product, ndarray s_, ndarray z_
    ):
        """r, r_b and the measures of a point, from data = [c; b] and product = [A' y; A x].

        The measures are the fields of `Point` from `complementarity` on.
        """
        cdef ndarray r_ = vector(self.size), rb_ = vector(self.count)
        cdef double *r = doubles(r_, self.size)
        cdef double *rb = doubles(rb_, self.count)
        cdef const double *given = doubles(data, self.size)
        cdef const double *w = doubles(weight, self.size)
        cdef const double *v = doubles(v_, self.size)
        cdef const double *kv = doubles(product, self.size)
        cdef const double *s = doubles(s_, self.count)
        cdef const double *z = doubles(z_, self.count)
        cdef const double *bound = doubles(self.bound, self.count)
        cdef double total = 0, least = INFINITY, primal = 0, dual = 0, worst_primal = 0
        cdef double worst_dual = 0, cost = 0, dual_cost = 0, x_size = 0, y_size = 0, norm = 0
        cdef double sign, x
        cdef Py_ssize_t i, k
        with nogil:
            for i in range(self.size):
                r[i] = given[i] - kv[i]
            for k in range(self.count):
                sign, x = self.sign(k), v[self.at[k]]
                r[self.at[k]] -= sign * z[k]
                rb[k] = sign * (x - bound[k]) - s[k]
                # Near the end s is below the roundoff of x, and chasing that would block the step.
                if fabs(rb[k]) <= 4 * DBL_EPSILON * (fabs(x) + s[k]):
                    rb[k] = 0
                primal += rb[k] * rb[k]
                worst_primal = max(worst_primal, fabs(rb[k]) / (1 + fabs(bound[k])))
                total += s[k] * z[k]
                least = min(least, s[k] * z[k])
                dual_cost += sign * bound[k] * z[k]
                y_size = max(y_size, z[k])
                norm += s[k] + z[k]
            for i in range(self.n):
                dual += r[i] * r[i]
                worst_dual = max(worst_dual, fabs(r[i]) * w[i])
                cost += given[i] * v[i]
                x_size = max(x_size, fabs(v[i]))
            for i in range(self.n, self.size):
                primal += r[i] * r[i]
                worst_primal = max(worst_primal, fabs(r[i]) * w[i])
                dual_cost += given[i] * v[i]
                y_size = max(y_size, fabs(v[i]))
        return (
            r_, rb_, total, least, sqrt(primal), sqrt(dual), worst_primal, worst_dual, cost,
            dual_cost, x_size, y_size, norm,
        )

    def diagonal(self, ndarray s_, ndarray z_, double rho, double delta, double instead_of_zero):
        """[rho + E (z / s) E'; delta], the diagonal left when ds and dz are eliminated."""
        cdef ndarray d_ = vector(self.size)
        cdef double *d = doubles(d_, self.size)
        cdef const double *s = doubles(s_, self.count)
        cdef const double *z = doubles(z_, self.count)
        cdef Py_ssize_t i, k
        with nogil:
            for i in range(self.size):
                d[i] = rho if i < self.n else delta
            for k in range(self.count):
                d[self.at[k]] += z[k] / s[k]
            if rho == 0 or delta == 0:
                for i in range(self.size):
                    d[i] = d[i] or instead_of_zero
        return d_

    def reduce(self, ndarray r_, ndarray rb_, ndarray s_, ndarray z_, ndarray eta_):
        """[r_d - E (eta - z r_b) / s; r_p], the right-hand side that goes with `diagonal`."""
        cdef ndarray rhs_ = vector(self.size)
        cdef double *rhs = doubles(rhs_, self.size)
        cdef const double *r = doubles(r_, self.size)
        cdef const double *rb = doubles(rb_, self.count)
        cdef const double *s = doubles(s_, self.count)
        cdef const double *z = doubles(z_, self.count)
        cdef const double *eta = doubles(eta_, self.count)
        cdef Py_ssize_t i, k
        with nogil:
            for i in range(self.size):
                rhs[i] = r[i]
            for k in range(self.count):
                rhs[self.at[k]] -= self.sign(k) * (eta[k] - z[k] * rb[k]) / s[k]
        return rhs_

    def expand(self, ndarray dv_, ndarray rb_, ndarray s_, ndarray z_, ndarray eta_):
        """ds and dz from dv; the steps to the boundary along them; the pairs that block those."""
        cdef ndarray ds_ = vector(self.count), dz_ = vector(self.count)
        cdef double *ds = doubles(ds_, self.count)
        cdef double *dz = doubles(dz_, self.count)
        cdef const double *dv = doubles(dv_, self.size)
        cdef const double *rb = doubles(rb_, self.count)
        cdef const double *s = doubles(s_, self.count)
        cdef const double *z = doubles(z_, self.count)
        cdef const double *eta = doubles(eta_, self.count)
        cdef double primal = INFINITY, dual = INFINITY
        cdef Py_ssize_t k, primal_block = -1, dual_block = -1
        with nogil:
            for k in range(self.count):
                ds[k] = self.sign(k) * dv[self.at[k]] + rb[k]
                dz[k] = (eta[k] - z[k] * ds[k]) / s[k]
                if s[k] + primal * ds[k] < 0:
                    primal, primal_block = -s[k] / ds[k], k
                if z[k] + dual * dz[k] < 0:
                    dual, dual_block = -z[k] / dz[k], k
        return ds_, dz_, primal, dual, primal_block, dual_block

    def products(
        self, ndarray s_, ndarray z_, ndarray ds_, ndarray dz_, double primal, double dual
    ):
        """The sum and the least of (s + primal ds) (z + dual dz)."""
        cdef const double *s = doubles(s_, self.count)
        cdef const double *z = doubles(z_, self.count)
        cdef const double *ds = doubles(ds_, self.count)
        cdef const double *dz = doubles(dz_, self.count)
        cdef double total = 0, least = INFINITY, product
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.count):
                product = (s[k] + primal * ds[k]) * (z[k] + dual * dz[k])
                total += product
                least = min(least, product)
        return total, least

    def target(
        self, ndarray s_, ndarray z_, double mu, ndarray ds_=None, ndarray dz_=None,
        double weight=1,
    ):
        """eta = mu - s z, less `weight` times the second-order term ds dz of a predictor."""
        cdef ndarray eta_ = vector(self.count)
        cdef double *eta = doubles(eta_, self.count)
        cdef const double *s = doubles(s_, self.count)
        cdef const double *z = doubles(z_, self.count)
        cdef const double *ds = NULL if ds_ is None else doubles(ds_, self.count)
        cdef const double *dz = NULL if ds_ is None else doubles(dz_, self.count)
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.count):
                eta[k] = mu - s[k] * z[k] - (weight * ds[k] * dz[k] if ds else 0)
        return eta_

    def recentred(
        self, ndarray eta_, ndarray s_, ndarray z_, ndarray ds_, ndarray dz_, double primal,
        double dual, double low, double high,
    ):
        """eta, plus Gondzio's push of the products at the given steps into [low, high]."""
        cdef ndarray out_ = vector(self.count)
        cdef double *out = doubles(out_, self.count)
        cdef const double *eta = doubles(eta_, self.count)
        cdef const double *s = doubles(s_, self.count)
        cdef const double *z = doubles(z_, self.count)
        cdef const double *ds = doubles(ds_, self.count)
        cdef const double *dz = doubles(dz_, self.count)
        cdef double product
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.count):
                product = (s[k] + primal * ds[k]) * (z[k] + dual * dz[k])
                out[k] = eta[k] + max(min(max(product, low), high) - product, -high)
        return out_

    def advance(
        self, ndarray v, ndarray s, ndarray z, ndarray dv, ndarray ds, ndarray dz, double primal,
        double dual,
    ):
        """v, s and z after a step of length `primal` in x and s, and `dual` in y and z."""
        return (
            moved(v, dv, self.size, self.n, primal, dual),
            moved(s, ds, self.count, self.count, primal, dual),
            moved(z, dz, self.count, 0, primal, dual),
        )


cdef ndarray moved(
    ndarray start, ndarray step, Py_ssize_t size, Py_ssize_t split, double first, double second
):
    cdef ndarray out_ = vector(size)
    cdef double *out = doubles(out_, size)
    cdef const double *a = doubles(start, size)
    cdef const double *da = doubles(step, size)
    cdef Py_ssize_t i
    with nogil:
        for i in range(split):
            out[i] = a[i] + first * da[i]
        for i in range(split, size):
            out[i] = a[i] + second * da[i]
    return out_
