"""Collect everyone's warnings during a fold, since each fold would repeat the same few."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from .._warnings import Held, holding_warnings

_HELD: ContextVar[list[Held] | None] = ContextVar("a fold's warnings", default=None)
_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning)


class _Diversion:
    """`catch_warnings` is not safe in threads, so the first to come opens one for all."""

    def __init__(self) -> None:
        self._lock, self._users, self._opened = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._opened.enter_context(warnings.catch_warnings(action="always"))
                self._usual, warnings.showwarning = warnings.showwarning, self._show
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._opened.close()

    def _show(self, message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if (held := _HELD.get()) is None:  # another thread's
            self._usual(message, category, *place, **more)
        elif not issubclass(category, _FOR_PROGRAMMERS):
            held.append(Held(str(message), category, ""))


_DIVERSION = _Diversion()


@contextmanager
def holding_all_warnings() -> Iterator[list[Held]]:
    """The filters are as they were afterwards, whatever a forecaster or an import did to them."""
    with holding_warnings() as held, _DIVERSION:
        token = _HELD.set(held)
        try:
            yield held
        finally:
            _HELD.reset(token)
