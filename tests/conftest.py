import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of outside test models; a test that asks for it is skipped without one."""
    folder = os.environ.get("REGIPM_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("REGIPM_DATA does not name a folder")
    return Path(folder)
