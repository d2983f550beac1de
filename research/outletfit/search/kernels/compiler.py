"""How kernels are compiled and cached.

Kernels allocate nothing and count no references: their memory is the records of `layout`, each
passed as one pointer. That keeps them quick to run and to compile, and lets threads share cores.
"""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast-math: NaN and infinity mark an undefined formula, and a seed must give one front.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Make a function callable from compiled code."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A kernel that is merged into its caller, so that a loop around it can be vectorised."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def instructions(generator: Callable[..., Any]) -> Callable[..., float]:
    """A kernel written as LLVM instructions: from argument types to a signature and a builder."""
    return cast(Callable[..., float], intrinsic(generator))


def calling_blas(function: Function) -> Function:
    """A kernel with numba's runtime left on, which `np.dot` needs."""
    return register_jitable(**_OPTIONS | {"_nrt": True})(function)


def entry_point(function: Function) -> Function:
    """A kernel that Python calls. It is cached on disk and releases the interpreter lock."""
    # numba notices changes to the entry's own file only, so the cache is named after them all.
    function.__qualname__ += f"_{source_digest()}"
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no writable folder: compile in every process
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


def source_digest() -> str:
    """Identifies this version of the kernels."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
