"""The lines that an iteration works on. The others rest at a bound.

A line rests while its reduced cost is many times the typical change of the reduced costs in a
step. It then leaves the normal matrix, CG and the vector work. It still limits the dual step, and
it wakes when its margin shrinks. Pricing the resting lines takes one sweep an iteration.
"""

import math
from typing import NamedTuple

import numpy as np

from regipm._types import Index, Mask, Vector
from regipm.ipm.model import Model, Point, Step, norm
from regipm.options import Options

_KAPPA = 4.0  # the margin, in typical changes, at which a line rests; it doubles when one is hit
_WAKING = 1 / 3  # the share of that margin at which it wakes
_SHORT_STEP = 0.2  # a shorter step than this says too little of the change to come
_NEAR = 0.3  # a line rests only if its x is within this share of a basic one's from its bound
_MASS = 0.5  # times the room of the lines that stay, which those that go to rest may have
_FEWEST = 2.0  # lines that stay, as a multiple of their length
_WORTH_A_CHANGE = 0.8  # the share of the lines that a new set may keep,
_WORTH_A_COPY = 0.6  # and the first one
_LEAST_ENTRIES = 1 << 17  # a smaller set costs less than its bookkeeping
_FREE_BYTES, _MEMORY_SHARE = 1 << 25, 0.1  # a set's copy may take those, or this share of the core,
_MOST = 5  # or this many lines for each row: twice the memory of the normal matrix
_LATE = 1e-6  # a gap at which too few iterations are left to repay a change
_TO_BOUNDARY = 0.9  # of the step to the nearest resting line


class Subset(NamedTuple):
    """The `model` of some `variables` of a whole one, whose others are `resting`."""

    model: Model
    variables: Index
    pairs: Index
    resting: Vector
    """The values of all the variables, with zeros for those that work."""


class WorkingSet:
    def __init__(self, whole: Model, options: Options, dense: bool) -> None:
        self.whole, self.model, self._options = whole, whole, options
        self.subset: Subset | None = None
        self._slacks, lines = whole.system.slacks, whole.system.matrix.n
        self.lines, self._fewest = lines, int(_FEWEST * whole.m)
        self._enabled = (
            dense
            and options.working_set
            and lines * whole.m > _LEAST_ENTRIES
            and self._fewest < _WORTH_A_COPY * lines
        )
        self._most = max(_FREE_BYTES / 8 / max(1, whole.m), _MEMORY_SHARE * lines, _MOST * whole.m)
        self._kappa, self._change = _KAPPA, math.inf
        self._reduced: Vector | None = None  # the reduced costs of all the lines
        # +1 for those that rest at their lower bound, and -1 at the upper:
        self._side = np.zeros(lines if self._enabled else 0)

    def expanded(self, subset: Subset | None, point: Point) -> tuple[Vector, Vector]:
        """The whole model's [x; y] and net multipliers, for a `point` of `subset`."""
        if subset is None:
            return point.v, self.whole.multipliers(point)
        y = point.v[subset.model.n :]
        v, z = np.concatenate([subset.resting, y]), np.empty(self.whole.n)
        v[subset.variables] = point.v[: subset.model.n]
        z[self._slacks :] = self._priced(y)
        z[subset.variables] = subset.model.multipliers(point)
        return v, z

    def limited(self, point: Point, step: Step) -> Step:
        """`step`, with its dual part cut short of any resting line."""
        if not self._enabled:
            return step
        before = self._reduced_costs(point) if self._reduced is None else self._reduced
        after = self._reduced_costs(step.point)
        change = after - before
        self._change = norm(change) / math.sqrt(len(change)) / max(step.dual, _SHORT_STEP)
        if self.subset:
            share = np.fmax.reduce(-change / before * np.abs(self._side), initial=0) / _TO_BOUNDARY
            if share > 1:
                dual, after = step.dual / share, before + change / share
                cut = self.model.step(point, step.direction, step.primal, dual)
                step, cut.fallback = cut, step.fallback
                self._kappa *= min(2 * share, 8)
        self._reduced = after
        return step

    def review(self, point: Point) -> Point:
        """Let lines rest and wake. Returns `point` in the terms of the new `model`."""
        if self._reduced is None or self._change == math.inf:
            return point
        whole, k, d = self.whole, self._slacks, self._reduced
        cut, self._change = self._kappa * self._change, math.inf
        bound = np.where(d > 0, whole.lower[k:], whole.upper[k:])
        margin = np.where(np.isfinite(bound), np.abs(d), 0)
        cut = max(cut, np.partition(margin, self._fewest)[self._fewest])
        x = self.subset.resting.copy() if self.subset else np.empty(whole.n)
        x[self.subset.variables if self.subset else slice(None)] = point.v[: self.model.n]
        x, was_resting = x[k:], self._side != 0
        room = np.minimum(x - whole.lower[k:], whole.upper[k:] - x)
        basic = np.partition(room, -whole.m)[-whole.m]
        width = whole.upper[k:] - whole.lower[k:]
        near = np.abs(x - bound) <= _NEAR * np.where(np.isfinite(width), width, basic)
        tired = (margin > cut) & near & ~was_resting
        if room[tired].sum() > _MASS * room[~tired & np.isfinite(room)].sum():
            tired[:] = False  # the others could not make up for them
        rests = tired | (was_resting & (margin > _WAKING * cut))
        waking, count = was_resting & ~rests, len(d) - np.count_nonzero(rests)
        worth = _WORTH_A_CHANGE if self.subset else _WORTH_A_COPY
        pays = count <= min(worth * self.lines, self._most) and point.gap > _LATE
        if not (waking.any() or (pays and self.lines * whole.m > _LEAST_ENTRIES)):
            return point
        if count > min(self._most, _WORTH_A_CHANGE * len(d)):  # too many for a copy, so all wake
            rests, waking = np.zeros(len(d), bool), was_resting
        clearance = np.minimum(point.mu / margin, np.minimum(width / 4, basic))
        x = np.where(rests, bound, np.where(waking, x + self._side * clearance, x))
        self._side = np.sign(d) * rests
        return self._changed(point, x, rests, waking)

    def _changed(self, point: Point, x: Vector, rests: Mask, waking: Mask) -> Point:
        whole, k, old, m = self.whole, self._slacks, self.subset, self.whole.m
        works, lines = np.concatenate([np.ones(k, bool), ~rests]), np.flatnonzero(~rests)
        variables, pairs = np.flatnonzero(works), np.flatnonzero(works[whole.index])
        source, at = whole.system.matrix, lines
        if old and not waking.any():  # the old copy has them all, side by side
            source, at = old.model.system.matrix, old.variables[k:].searchsorted(k + lines)
        system = whole.system
        if rests.any():
            copy = source.matrix.take(np.arange(m), at)
            system = self.model.system.on_lines(copy, source.scale[at], self._options)

        resting = np.concatenate([np.zeros(k), x * rests])
        b, kept = whole.data[whole.n :], np.concatenate([variables, whole.n + np.arange(m)])
        if resting.any():
            b = b - whole.system.matrix.times(resting[k:])
        self.model = model = Model(
            system,
            np.concatenate([whole.data[variables], b]),
            whole.lower[variables],
            whole.upper[variables],
            whole.weight[kept],
            whole.offset + float(whole.data[: whole.n] @ resting),
            whole.gap_unit,
        )
        self.lines = len(lines)
        self.subset = Subset(model, variables, pairs, resting) if rests.any() else None

        # A pair that wakes is centred at its new x.
        v = np.concatenate([point.v[:k], x[lines], point.v[len(point.v) - m :]])
        s = np.full(len(whole.signs), math.nan)
        z, was = s.copy(), old.pairs if old else slice(None)
        s[was], z[was] = point.s, point.z
        s, z = s[pairs], z[pairs]
        new = np.isnan(s)
        s[new] = (model.signs * (v[model.index] - model.bound))[new]
        s[new] = np.maximum(s[new], np.finfo(float).eps * np.abs(model.bound[new]))
        z[new] = point.mu / s[new]
        return model.point(v, s, z)

    def _reduced_costs(self, point: Point) -> Vector:
        if self.subset:
            return self._priced(point.v[self.model.n :])
        return (point.r[: self.whole.n] + self.whole.multipliers(point))[self._slacks :]

    def _priced(self, y: Vector) -> Vector:
        whole = self.whole
        return whole.data[self._slacks : whole.n] - whole.system.matrix.priced(y)
