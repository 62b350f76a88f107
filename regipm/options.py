"""The solver's options, validated and frozen."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

from regipm._host.cached import cached_property
from regipm.result import Iteration


@dataclass(frozen=True)
class Options:
    """Every option with its default. Greek names are those of Algorithms 1 and 2 in the paper."""

    method: str = "predictor-corrector"
    precision: str = "mixed"
    linear_solver: Any = "auto"
    preset: str | None = None
    tol: float = 1e-8
    max_iter: int = 500
    time_limit: float | None = None
    threads: int | None = None
    presolve: bool = True
    working_set: bool = True
    finish: str | None = None  # None is a vertex where that is cheap, but interior for the paper
    verbose: bool = False
    callback: Callable[[Iteration], object] | None = None

    rho: float | None = None  # primal regularization; None adapts it
    delta: float | None = None  # dual regularization; None adapts it
    beta1: float = 0.1  # centring
    beta2: float = 0.9  # descent along the fallback step
    beta3: float = 0.95  # descent required of any step
    beta4: float = 0.99995  # share of the step to the boundary that a trial step takes
    tau1: float = 0.95  # a solve may leave 1 - tau1 of the primal residual
    tau2: float = 0.95  # and 1 - tau2 of the dual residual
    gamma: float = 1e-8  # the neighbourhood N: centrality
    gamma_p: float = 1e-8  # N: primal infeasibility
    gamma_d: float = 1e-8  # N: dual infeasibility
    omega: float = 1e40  # iterates of a larger 1-norm have diverged
    c_m: float = 4.0  # shift of a float32 matrix, in roundoffs of its diagonal
    epsilon: float | None = None  # the paper's stopping rule; None is tol * n
    epsilon_p: float | None = None  # None is tol * ||b||
    epsilon_d: float | None = None  # None is tol * ||c||

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """The options that a caller's keywords select: the defaults, a preset, then the rest."""
        if not given:
            return _PLAIN
        for name in given:
            if name not in _DEFAULTS:
                import difflib

                nearest = difflib.get_close_matches(name.lower(), _DEFAULTS, n=1, cutoff=0)[0]
                raise ValueError(f"unknown option {name!r}; the nearest is {nearest!r}")
        values = {name: _checked(name, value) for name, value in given.items()}
        options = cls(**(_PAPER | values if values.get("preset") else values))
        options._check_inequalities()
        return options

    @cached_property
    def paper(self) -> bool:
        """Whether the paper's set-up holds: no scaling, no structure, its own stopping rule."""
        return self.preset == "paper"

    def _check_inequalities(self) -> None:
        """Lines 1 and 3 of Algorithm 1."""
        if not self.beta1 < self.beta2 < self.beta3:
            raise ValueError(
                "beta1 < beta2 < beta3 must hold, but they are "
                f"{self.beta1}, {self.beta2} and {self.beta3}"
            )
        for name, tau in (("tau1", self.tau1), ("tau2", self.tau2)):
            if not self.beta1 + tau > 1:
                raise ValueError(
                    f"beta1 + {name} must exceed 1, but they are {self.beta1} and {tau}"
                )


_PLAIN = Options()
_DEFAULTS = {field.name: field.default for field in fields(Options)}

_PAPER: dict[str, Any] = {
    "method": "path-following",
    "linear_solver": "dense",
    "presolve": False,
    "working_set": False,
    "rho": 1e-10,
    "delta": 1e-10,
    "tau2": 1.0,
    "c_m": 30.0,
}

CHOICES = {
    "method": ("predictor-corrector", "path-following"),
    "precision": ("mixed", "half", "double"),
    "linear_solver": ("auto", "dense", "sparse"),
    "preset": ("paper",),
    "finish": ("interior", "vertex", "basis"),
}

_LEAST_INTEGER = {"max_iter": 0, "threads": 1}

# What each real option must satisfy, in words and as a test. Those not listed are positive.
_RANGES: dict[tuple[str, ...], tuple[str, Callable[[float], bool]]] = {
    ("tol", "beta1", "beta2", "beta3", "beta4", "gamma"): ("in (0, 1)", lambda v: 0 < v < 1),
    ("tau1", "tau2"): ("in (0, 1]", lambda v: 0 < v <= 1),
    ("rho", "delta", "c_m"): ("that is finite and not negative", lambda v: 0 <= v < math.inf),
    ("time_limit",): ("that is not negative", lambda v: v >= 0),
    ("omega",): ("that is positive", lambda v: v > 0),
}
_POSITIVE = ("that is finite and positive", lambda v: 0 < v < math.inf)


def _checked(name: str, value: Any) -> Any:
    """`value` as a plain Python object, or an error that says what option `name` takes."""
    is_flag = isinstance(value, bool | np.bool_)
    if value is None and _DEFAULTS[name] is None:
        return None
    if name in ("callback", "linear_solver") and callable(value):
        return value
    if name == "callback":
        expected = "callable"
    elif name in CHOICES:
        if isinstance(value, str) and value in CHOICES[name]:
            return value
        expected = " or ".join(map(repr, CHOICES[name]))
    elif isinstance(_DEFAULTS[name], bool):
        if is_flag or (isinstance(value, Integral) and value in (0, 1)):
            return bool(value)
        expected = "True or False"
    elif name in _LEAST_INTEGER:
        if isinstance(value, Integral) and not is_flag and int(value) >= _LEAST_INTEGER[name]:
            return int(value)
        expected = f"an integer of at least {_LEAST_INTEGER[name]}"
    else:
        words, holds = next((rule for names, rule in _RANGES.items() if name in names), _POSITIVE)
        if isinstance(value, Real) and not is_flag and holds(float(value)):
            return float(value)
        expected = f"a number {words}"
    raise ValueError(f"{name} must be {expected}, not {value!r}")
