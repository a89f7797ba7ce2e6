"""Optional dependencies, imported when used."""

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import a module, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with the extra '{extra}'. "
            f"Install sktime_barfima[{extra}]: in a checkout, pip install '.[{extra}]'."
        ) from error
