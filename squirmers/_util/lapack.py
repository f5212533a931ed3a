"""LAPACK's Cholesky factorisation for kernels.

numba's own copies its matrix, and reports failure by an exception, which leaks the kernel's arrays.
"""

from typing import Any

import llvmlite.binding
import numba
import numba.extending
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from squirmers._util.arrays import Floats
from squirmers._util.compile import compiled_as, kernel

# A routine that is known by name, and not by its address, can be kept in the cache of kernels.
_NAME = "squirmers_dpotrf"
llvmlite.binding.add_symbol(
    _NAME, numba.extending.get_cython_function_address("scipy.linalg.cython_lapack", "dpotrf")
)
_DPOTRF = numba.types.ExternalFunction(_NAME, numba.void(*[numba.types.voidptr] * 5))
_UPPER = ord("U")  # To Fortran, that is what the lower triangle is.


@kernel
def factor_in_place(matrix: Floats) -> bool:
    """Overwrite a contiguous matrix's lower triangle with its factor. Tell if it was positive."""
    part, numbers = np.empty(1, np.uint8), np.empty(2, np.int32)
    part[0], numbers[0] = _UPPER, len(matrix)
    return _failure(part, numbers, matrix) == 0


def _call(part: Any, numbers: Any, matrix: Any) -> int:
    _DPOTRF(part.ctypes, numbers.ctypes, matrix.ctypes, numbers.ctypes, numbers[1:].ctypes)
    return int(numbers[1])


@compiled_as(_call)
def _failure(part: NDArray[np.uint8], numbers: NDArray[np.int32], matrix: Floats) -> int:
    return int(scipy.linalg.lapack.dpotrf(matrix.T, clean=False, overwrite_a=True)[1])
