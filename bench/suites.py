"""SciPy's and scikit-learn's own installed tests, with `regipm.linprog` in the place of SciPy's."""

import importlib
import subprocess
import sys
import tempfile

import pytest

import regipm

# The module of each suite's tests, the module that calls `linprog`, and the tests to run.
SUITES = {
    "scipy": (
        "scipy.optimize.tests.test_linprog",
        "scipy.optimize.tests.test_linprog",
        "TestLinprogHiGHSIPM or (TestLinprogIPDense and not Sparse)",
    ),
    "scikit-learn": (
        "sklearn.linear_model.tests.test_quantile",
        "sklearn.linear_model._quantile",
        "test",
    ),
}


class Substitution:
    def __init__(self, caller: str) -> None:
        self._caller = caller

    def pytest_runtest_setup(self) -> None:
        importlib.import_module(self._caller).linprog = regipm.linprog


def main() -> int:
    if len(sys.argv) > 1:
        tests, caller, chosen = SUITES[sys.argv[1]]
        flags = ["-q", "--tb=line", "-rf", "--disable-warnings", "-p", "no:cacheprovider"]
        return pytest.main(["--pyargs", tests, "-k", chosen, *flags], [Substitution(caller)])
    with tempfile.TemporaryDirectory() as folder:  # away from this project's settings for pytest
        for name in SUITES:
            print(name, flush=True)
            subprocess.run([sys.executable, __file__, name], cwd=folder)
    return 0


if __name__ == "__main__":
    sys.exit(main())
