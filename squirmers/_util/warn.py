"""Warnings that point at the user's own line, however deep in the library they arise."""

import contextlib
import contextvars
import inspect
import warnings
from collections.abc import Iterator

_is_muted = contextvars.ContextVar("is_muted", default=False)


def warn(message: str) -> None:
    """Raise a UserWarning from the innermost caller that is outside this package."""
    if _is_muted.get():
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("squirmers."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


@contextlib.contextmanager
def muted(condition: bool = True) -> Iterator[None]:
    """Give none of these warnings in this thread for a while, as when the user has had them."""
    token = _is_muted.set(condition or _is_muted.get())
    try:
        yield
    finally:
        _is_muted.reset(token)
