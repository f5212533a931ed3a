"""The decorator that compiles the package's kernels."""

import contextlib
import functools
import hashlib
import inspect
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending

from squirmers._util.first_run import announce
from squirmers._util.kernel_cache import KernelCache

with contextlib.suppress(Exception):  # With other internals, plain numba does the same more slowly.
    from squirmers._util.linking import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

# Each caller holds its own copy of a kernel, optimised anew. Only strict arithmetic gives the same
# bits in every copy.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
# The table's sums must be reordered to vectorise, and a slow test checks that their copies agree.
# Counting references to arrays would take most of a time step, so the time loop does without.
_LEAN = {**_OPTIONS, "fastmath": {"contract", "reassoc", "nsz"}, "_nrt": False}
# Taken before a file's lock and numba's own, which two threads could take in opposite orders.
_COMPILING = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile `function` on first use, keep the result on disk, and run it without the GIL."""
    return _compiled(function, _OPTIONS)


def lean_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that makes no arrays."""
    return _compiled(function, _LEAN)


def inlined_kernel(function: Function) -> Function:
    """Like `lean_kernel`, for a function that both Python and `shared` functions call.

    Under plain numba, whether it is inlined would otherwise depend on which of them calls it
    first, and so would the rounding of its sums.
    """
    return _compiled(function, {**_LEAN, "forceinline": True})


def shared(function: Function) -> Function:
    """Let `function` run as Python when called from Python, and compiled within a `lean_kernel`."""
    return compiled_as(function)(function)


def strictly_shared(function: Function) -> Function:
    """Like `shared`, for arithmetic that must round alike wherever it is inlined."""
    options = {**_LEAN, "fastmath": False, "forceinline": True}
    numba.extending.overload(function, options, strict=False)(lambda *_: function)
    return function


def outlined(function: Function) -> Function:
    """Like `shared`, for a large function that most runs never call. Its callers share one copy."""
    numba.extending.overload(function, _LEAN, strict=False)(lambda *_: function)
    return function


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def keep_loops_plain(context: Any) -> Any:
    """Tell the compiler not to unroll or vectorise the calling kernel's loops, which are short."""

    def generate(context: Any, builder: Any, *_: Any) -> None:
        for attribute in ("optsize", "noimplicitfloat"):
            builder.function.attributes.add(attribute)

    return numba.void(), generate


def compiled_as(replacement: Callable[..., Any]) -> Callable[[Function], Function]:
    """Make compiled code call `replacement` wherever it names the decorated function."""

    def register(function: Function) -> Function:
        options = {**_LEAN, "forceinline": True}
        numba.extending.overload(function, options, strict=False)(lambda *_: replacement)
        return function

    return register


def is_compiled(function: Any) -> bool:
    """Tell whether a kernel has code for some argument types, in memory or on disk."""
    if numba.config.DISABLE_JIT or function.overloads:
        return True
    return can_be_stored(function) and not function._cache.is_empty


def can_be_stored(function: Any) -> bool:
    """Tell whether a kernel has a folder for its code."""
    return isinstance(function._cache, KernelCache)


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    # numba notices an edit to a function's own file, but not to the files of its callees. It
    # names cache files after the function, so a digest in the name keeps stale code from loading.
    function.__qualname__ += "_" + _digest(function.__module__)
    if numba.config.DISABLE_JIT:
        return function
    compiled = _dispatcher(function, {"nogil": True, "no_cfunc_wrapper": True, **options})
    # If no folder is writable, every process compiles for itself.
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = KernelCache(function)
    compiled.compile = functools.partial(_load_or_compile, compiled, compiled.compile)
    return cast(Function, compiled)


def _load_or_compile(compiled: Any, obtain: Callable[[Any], Any], signature: Any) -> Any:
    """Let numba `obtain` a kernel's code, with notice and in turn if it must be compiled."""
    with _COMPILING, contextlib.ExitStack() as stack:
        if not can_be_stored(compiled):
            announce(is_kept=False)
        elif not compiled._cache.holds(signature, compiled.targetctx):
            announce()
            stack.enter_context(compiled._cache.turn())
        return obtain(signature)


def _dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    try:
        return Kernel(function, options)
    except Exception:
        return numba.njit(**options)(function)


@functools.cache
def _digest(module: str) -> str:
    """Hash the source of a module and of the package's modules that it draws on."""
    seen: set[str] = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in seen and name.startswith("squirmers."):
            seen.add(name)
            for value in list(vars(sys.modules[name]).values()):
                if inspect.ismodule(value):
                    waiting.append(value.__name__)
                elif callable(value):
                    waiting.append(getattr(value, "__module__", None) or "")
    sources = (Path(inspect.getfile(sys.modules[name])).read_bytes() for name in sorted(seen))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]
