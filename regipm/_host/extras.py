"""Imports of optional dependencies, with a message that says what to install."""

import importlib
from types import ModuleType


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import `module`, which `purpose` needs and regipm's extra of the name `extra` provides."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise  # The package is there, but broken: its own message says more.
        raise ModuleNotFoundError(
            f"{purpose} needs {package}; install it with: pip install 'regipm[{extra}]'",
            name=package,
        ) from None
