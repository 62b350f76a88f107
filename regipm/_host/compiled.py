"""Stops the import, with the cure, if this is the source folder and not an installed package."""

from importlib.util import find_spec
from pathlib import Path

if find_spec("regipm._kernels.team") is None:
    raise ImportError(
        f"regipm was imported from {Path(__file__).parents[1]}, which has no compiled kernels. If "
        "that is the source folder, it hides the installed package: install with `pip install .`, "
        "then start Python in another folder, or as `python -P`."
    )
