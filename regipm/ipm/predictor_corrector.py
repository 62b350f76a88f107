"""Mehrotra's predictor-corrector step with Gondzio's correctors, guarded by the paper's rule."""

from regipm._kernels.ipm.accuracy import Accuracy
from regipm.ipm.model import Direction, Point, Step
from regipm.ipm.path_following import PathFollowing

_LEAST_SIGMA = 1e-4
_TRUSTED = 1 / 3  # the second-order term of a shorter predictor is scaled down with its step
_LOW, _HIGH = 0.1, 10.0  # Gondzio's correctors push products into this range around sigma mu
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
        model = self.model
        if not model.pairs:
            return super().step(point)
        d = self._direction(point)
        # Mehrotra's rule: stop where the blocking pair's product is a share of the next mu.
        beta4 = self.options.beta4
        primal, dual = model.lengths_that_keep(point, d, _BLOCKING_SHARE, _LEAST_FRACTION, beta4)
        if step := self.trial(point, d, primal, dual):
            return step
        # From a start that is too small, mu has to grow before the residuals can fall, and the
        # descent test would make the iterates crawl.
        fallback = super().step(point)
        fallback.fallback = True
        if min(fallback.primal, fallback.dual) < _CRAWL * max(primal, dual):
            return self.trial(point, d, primal, dual, descent=False) or fallback
        return fallback

    def _direction(self, point: Point) -> Direction:
        model = self.model
        accuracy = Accuracy(model, point, self.options)
        affine = model.direction(point, model.target(point, 0), accuracy.aiming_at(1))
        left = model.products(point, affine, affine.primal, affine.dual)[0] / point.complementarity
        sigma = _LEAST_SIGMA if left < _LEAST_SIGMA ** (1 / 3) else left**3 if left < 1 else 1.0

        tol, mu = accuracy.aiming_at(sigma), sigma * point.mu
        weight = affine.shorter / _TRUSTED if affine.shorter < _TRUSTED else 1.0
        d = model.direction(point, model.target(point, mu, affine, weight), tol)
        for price in _CORRECTORS:
            if d.shorter >= _LONG_ENOUGH or (
                d.shorter >= _SHORT and price > model.system.backend.solves_per_factor
            ):
                break
            eta = model.recentred(point, d, _REACH, _LOW * mu, _HIGH * mu)
            corrected = model.direction(point, eta, tol)
            if not corrected.primal + corrected.dual >= _GAIN * (d.primal + d.dual):
                break
            d = corrected
        return d
