from typing import Any

from regipm._types import Index, Vector

class Pairs:
    index: Index
    bound: Vector
    count: int
    lowers: int
    def __init__(
        self, index: Index, bound: Vector, lowers: int, variables: int, rows: int
    ) -> None: ...
    def residuals(
        self, data: Vector, weight: Vector, v: Vector, product: Vector, s: Vector, z: Vector, /
    ) -> tuple[Any, ...]: ...
    def diagonal(
        self, s: Vector, z: Vector, rho: float, delta: float, instead_of_zero: float, /
    ) -> Vector: ...
    def reduce(self, r: Vector, rb: Vector, s: Vector, z: Vector, eta: Vector, /) -> Vector: ...
    def expand(
        self, dv: Vector, rb: Vector, s: Vector, z: Vector, eta: Vector, /
    ) -> tuple[Vector, Vector, float, float, int, int]: ...
    def products(
        self, s: Vector, z: Vector, ds: Vector, dz: Vector, primal: float, dual: float, /
    ) -> tuple[float, float]: ...
    def target(
        self,
        s: Vector,
        z: Vector,
        mu: float,
        ds: Vector | None = None,
        dz: Vector | None = None,
        weight: float = 1,
        /,
    ) -> Vector: ...
    def recentred(
        self,
        eta: Vector,
        s: Vector,
        z: Vector,
        ds: Vector,
        dz: Vector,
        primal: float,
        dual: float,
        low: float,
        high: float,
        /,
    ) -> Vector: ...
    def advance(
        self,
        v: Vector,
        s: Vector,
        z: Vector,
        dv: Vector,
        ds: Vector,
        dz: Vector,
        primal: float,
        dual: float,
        /,
    ) -> tuple[Vector, Vector, Vector]: ...
