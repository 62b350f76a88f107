"""The proximal terms rho and delta. They damp a step, and do not move the optimum."""

cimport cython
from libc.math cimport sqrt

from regipm._kernels.arrays cimport data, dot
from regipm._kernels.ipm.pairs cimport Model, Point, Step

from regipm._kernels.ipm.accuracy import Accuracy

cdef double RELATIVE = 1e-4  # a term, as a share of the barrier's least curvature mu / x^2
cdef double LARGEST = 1e-7  # this and the floors are in the model's units, where typical data are 1
cdef double FIRST_FLOOR = 1e-11, LAST_FLOOR = 1e-40
cdef double CHANGE = 100  # the factor by which a floor sinks or rises
cdef double SLOW = 0.9  # a residual that falls by less than this share of the step is held back
cdef double SHARE = 0.1  # by a term that makes up this much of it,
cdef double FORCE = 10  # and that pulls this much harder than the barrier, whose force is mu / x


@cython.final
cdef class Term:
    cdef bint fixed
    cdef double value, floor, cap

    def __init__(self, fixed):
        self.fixed, self.value = fixed is not None, fixed or 0
        self.floor, self.cap = FIRST_FLOOR, LARGEST

    cdef double set(self, double mu, double size) noexcept:
        if not self.fixed:
            self.value = max(self.floor, min(RELATIVE * mu / (1 + size * size), self.cap))
        return self.value

    cdef void sink(self) noexcept:
        self.cap = max(LAST_FLOOR, self.value / CHANGE)
        self.floor = min(self.floor, self.cap)

    cdef bint rise(self) noexcept:
        self.floor = max(self.floor, min(LARGEST, self.value * CHANGE))
        return not self.fixed and self.floor > self.value


@cython.final
cdef class Regularization:
    """The terms follow mu down to a floor, which keeps dependent rows and free directions tame.

    A step leaves the residuals rho dx and delta dy. If those are what stops progress, the solution
    is far away and the floor sinks; if a solve fails, it rises. A user's value stays fixed.
    """

    cdef object options
    cdef Term rho, delta

    def __init__(self, options):
        self.options, self.rho, self.delta = options, Term(options.rho), Term(options.delta)

    def at(self, Point point not None):
        return self.rho.set(point.mu, point.x_size), self.delta.set(point.mu, point.y_size)

    def strengthen(self):
        """Raise the terms after a failed solve, and tell whether that was possible."""
        return self.rho.rise() | self.delta.rise()

    def adapt(self, Model model not None, Point before not None, Step step not None):
        cdef Point after = step.point
        cdef const double *dx = data(step.direction.v)
        cdef const double *dy = dx + model.n
        cdef double pull
        if after.dual_norm > (1 - SLOW * step.dual) * before.dual_norm:
            pull = self.rho.value * sqrt(dot(model.n, dx, dx))
            if pull > SHARE * before.dual_norm and pull * (1 + after.x_size) > FORCE * before.mu:
                if pull > self.harmless(model, after)[0]:
                    self.rho.sink()
        if after.primal_norm > (1 - SLOW * step.primal) * before.primal_norm:
            pull = self.delta.value * sqrt(dot(model.m, dy, dy))
            if pull > SHARE * before.primal_norm and pull * (1 + after.y_size) > FORCE * before.mu:
                if pull > self.harmless(model, after)[1]:
                    self.delta.sink()

    cdef harmless(self, Model model, Point point):
        return Accuracy(model, point, self.options).harmless(0)
