"""Pickle the public classes by their public names, so that their files can move."""

import copyreg
import pkgutil
from abc import ABCMeta
from typing import Any


class Public(ABCMeta):
    """The type of an exported class. Setting ``__module__`` would hide its source."""


def _by_name(cls: Public) -> Any:
    package = __name__.partition(".")[0]
    if not cls.__module__.startswith(f"{package}._"):  # a user's subclass
        return cls.__qualname__
    return pkgutil.resolve_name, (f"{package}:{cls.__name__}",)


copyreg.pickle(Public, _by_name)
