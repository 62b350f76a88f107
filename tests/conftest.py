import os
from pathlib import Path

import numpy as np
import pytest

from regipm._host.threads import blas_threads


@pytest.fixture(scope="session")
def data():
    """The folder of outside test models; a test that asks for it is skipped without one."""
    folder = os.environ.get("REGIPM_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("REGIPM_DATA does not name a folder")
    return Path(folder)


@pytest.fixture
def as_in_a_solve():
    """What `Solver.solve` arranges for the layers below it."""
    with blas_threads(1), np.errstate(all="ignore"):
        yield
