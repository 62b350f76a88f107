"""Mehrotra's predictor-corrector step with Gondzio's correctors, guarded by the paper's rule."""

from regipm._types import Vector
from regipm.ipm.accuracy import Accuracy
from regipm.ipm.model import Direction, Point, Step
from regipm.ipm.path_following import PathFollowing
from regipm.linalg.backend import Tolerance

_LEAST_SIGMA = 1e-4
_TRUSTED = 1 / 3  # the second-order term of a shorter predictor is scaled down with its step
_BOX = (0.1, 10.0)  # Gondzio's correctors push products into this range around sigma mu
_REACH = 0.3  # how much longer a step each corrector aims at
_GAIN = 1.01  # a corrector is kept if it lengthens the steps by this factor
_LONG_ENOUGH = 0.9
_CORRECTORS = (0, 2, 6, 20)  # the solves per factorization that afford one more each
_SHORT = 0.4  # a step below this is worth all of them
_BLOCKING_SHARE = 0.01  # of the next mu, left to the product that blocks the step
_LEAST_FRACTION = 0.9  # of the step to the boundary
_CRAWL = 0.5  # a fallback step this much shorter than the refused one is refused in turn


class PredictorCorrector(PathFollowing):
    def step(self, point: Point) -> Step:
        if not len(point.s):
            return super().step(point)
        d = self._direction(point)
        primal, dual = self._lengths(point, d)
        if step := self.trial(point, d, primal, dual):
            return step
        # From a start that is too small, mu has to grow before the residuals can fall, and the
        # descent test would make the iterates crawl.
        fallback = super().step(point)._replace(fallback=True)
        if min(fallback.primal, fallback.dual) < _CRAWL * max(primal, dual):
            return self.trial(point, d, primal, dual, descent=False) or fallback
        return fallback

    def _direction(self, point: Point) -> Direction:
        model, s, z = self.model, point.s, point.z
        accuracy = Accuracy(model, point, self.options)
        affine = model.direction(point, model.pairs.target(s, z, 0), accuracy.aiming_at(1))
        reached, _ = model.products(point, affine, *affine.lengths)
        sigma = max(_LEAST_SIGMA, min(1.0, reached / point.complementarity) ** 3)

        tol = accuracy.aiming_at(sigma)
        weight = min(1.0, min(affine.lengths) / _TRUSTED)
        eta = model.pairs.target(s, z, sigma * point.mu, affine.s, affine.z, weight)
        d = model.direction(point, eta, tol)
        for price in _CORRECTORS:
            affordable = price <= model.system.backend.solves_per_factor or min(d.lengths) < _SHORT
            if min(d.lengths) >= _LONG_ENOUGH or not affordable:
                break
            corrected = self._corrected(point, d, sigma * point.mu, tol)
            if not sum(corrected.lengths) >= _GAIN * sum(d.lengths):
                break
            d = corrected
        return d

    def _corrected(self, point: Point, d: Direction, target: float, tol: Tolerance) -> Direction:
        primal, dual = (min(1.0, alpha + _REACH) for alpha in d.lengths)
        low, high = (edge * target for edge in _BOX)
        eta = self.model.pairs.recentred(d.eta, point.s, point.z, d.s, d.z, primal, dual, low, high)
        return self.model.direction(point, eta, tol)

    def _lengths(self, point: Point, d: Direction) -> tuple[float, float]:
        """Mehrotra's rule: stop where the blocking pair's product is a share of the next mu."""
        primal, dual = d.lengths
        kept = _BLOCKING_SHARE * self.model.products(point, d, primal, dual)[0] / len(point.s)

        def length(limit: float, k: int, a: Vector, b: Vector, db: Vector, other: float) -> float:
            if k < 0:
                return 1.0
            product = float(a[k] * (b[k] + other * db[k]))
            fraction = 1 - kept / product if product > 0 else 0.0
            return min(1.0, limit * min(max(fraction, _LEAST_FRACTION), self.options.beta4))

        return (
            length(d.primal_limit, d.primal_block, point.s, point.z, d.z, dual),
            length(d.dual_limit, d.dual_block, point.z, point.s, d.s, primal),
        )
