"""LAPACK's Cholesky factorisation and inversion, in a form that lets other threads run.

SciPy's Python wrappers hold the interpreter's lock, so these call the same routines through the
table that SciPy exports for Cython. Both work in place, on the upper triangle of a symmetric matrix
in C's order, which is the lower triangle in Fortran's.
"""

import ctypes

import numpy as np
from numba.extending import get_cython_function_address

_INTEGER = ctypes.POINTER(ctypes.c_int)
# The arguments are: which triangle, the order, the matrix, its leading dimension, and the status.
_ROUTINE = ctypes.CFUNCTYPE(None, ctypes.c_char_p, _INTEGER, ctypes.c_void_p, _INTEGER, _INTEGER)
_PREFIXES = {"float32": "s", "float64": "d"}


def factorise(matrix: np.ndarray) -> bool:
    """Replace the matrix by its factor. Returns whether it was positive definite."""
    return _call("potrf", matrix) == 0


def invert_factor(factor: np.ndarray) -> None:
    """Replace a matrix's factor by the matrix's inverse."""
    _call("potri", factor)


def _call(name: str, matrix: np.ndarray) -> int:
    assert matrix.flags.c_contiguous and matrix.shape == (len(matrix), len(matrix))
    name = _PREFIXES[matrix.dtype.name] + name
    routine = _ROUTINE(get_cython_function_address("scipy.linalg.cython_lapack", name))
    order = ctypes.c_int(len(matrix))
    status = ctypes.c_int()
    routine(b"L", order, matrix.ctypes.data, order, status)
    return status.value
