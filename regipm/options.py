"""The solver's options, validated and frozen."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from regipm._host.cached import cached_property
from regipm.result import Iteration

_F = TypeVar("_F", bound=Callable[..., Any])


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
    finish: str | None = None
    verbose: bool = False
    callback: Callable[[Iteration], object] | None = None

    rho: float | None = None
    delta: float | None = None
    beta1: float = 0.1
    beta2: float = 0.9
    beta3: float = 0.95
    beta4: float = 0.99995
    tau1: float = 0.95
    tau2: float = 0.95
    gamma: float = 1e-8
    gamma_p: float = 1e-8
    gamma_d: float = 1e-8
    omega: float = 1e40
    c_m: float = 4.0
    epsilon: float | None = None
    epsilon_p: float | None = None
    epsilon_d: float | None = None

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

DESCRIPTIONS = {
    "method": '"predictor-corrector", or "path-following", which is the paper\'s Algorithm 1.',
    "precision": 'The lowest in the preconditioner: "mixed" chooses, "half" starts on 16 bits, and '
    '"double" is float64 alone. It changes the time, not the accuracy.',
    "linear_solver": 'The back end for the Newton system: "auto", "dense", "sparse", or in Python '
    "a factory for your own.",
    "preset": '"paper" is the set-up of the paper\'s experiments. Other options override it.',
    "tol": "The tolerance of the relative residuals and gap.",
    "max_iter": "The most iterations, over all phases.",
    "time_limit": "The most seconds.",
    "threads": "The most threads. By default, the cores available, or BLAS's limit if it is lower.",
    "presolve": "Whether to remove trivial rows and columns first.",
    "working_set": "Whether to iterate only on the lines of a dense core that matter.",
    "finish": 'What to reach after the iterations: "interior", "vertex" or "basis". By default, a '
    "vertex where that is cheap.",
    "verbose": "Whether to print a line for each iteration.",
    "callback": "It is called with each Iteration, and stops the solve by returning True.",
    "rho": "A fixed primal regularization. By default it adapts.",
    "delta": "A fixed dual regularization. By default it adapts.",
    "beta1": "The centring. beta1 < beta2 < beta3 and beta1 + tau > 1 must hold.",
    "beta2": "The descent along the fallback step.",
    "beta3": "The descent required of any step.",
    "beta4": "The share of the step to the boundary that a trial step takes.",
    "tau1": "A solve may leave 1 - tau1 of the primal residual.",
    "tau2": "A solve may leave 1 - tau2 of the dual residual.",
    "gamma": "The centrality of the neighbourhood N.",
    "gamma_p": "The primal infeasibility of N.",
    "gamma_d": "The dual infeasibility of N.",
    "omega": "Iterates of a larger 1-norm have diverged.",
    "c_m": "The shift of a float32 matrix, in roundoffs of its diagonal.",
    "epsilon": "The complementarity in the paper's stopping rule. By default, tol times n.",
    "epsilon_p": "Its primal residual. By default, tol times the norm of b.",
    "epsilon_d": "Its dual residual. By default, tol times the norm of c.",
}
"""The one source of `help(solve)`, of the command's help, and of the manual's table."""


def described(function: _F) -> _F:
    """Put the options in the place of OPTIONS in a docstring."""
    text = "\n".join(
        f"{name} : default {_DEFAULTS[name]!r}\n    " + words.replace(". ", ".\n    ")
        for name, words in DESCRIPTIONS.items()
    )
    if function.__doc__:
        indent = function.__doc__.partition("OPTIONS")[0].rpartition("\n")[2]
        function.__doc__ = function.__doc__.replace("OPTIONS", text.replace("\n", "\n" + indent))
    return function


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
