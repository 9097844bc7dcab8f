"""The inner loops of NumPy's and SciPy's ufuncs, which machine code can call without Python.

They are vectorised for the processor, and give the same digits as `Formula.evaluate` does.
"""

import ctypes
from functools import cache

import numpy as np

from lifezoo.common.errors import LifezooError


class _Ufunc(ctypes.Structure):
    """The start of `PyUFuncObject`, from NumPy's C API."""

    _fields_ = (
        ("header", ctypes.c_byte * object.__basicsize__),
        ("counts", ctypes.c_int * 4),
        ("functions", ctypes.POINTER(ctypes.c_void_p)),
        ("data", ctypes.POINTER(ctypes.c_void_p)),
    )


@cache
def loop_of(ufunc: np.ufunc) -> tuple[int, int]:
    """The address of its loop over doubles, and that of the data which the loop takes."""
    wanted, fields = "d" * ufunc.nin + "->d", _Ufunc.from_address(id(ufunc))
    if wanted not in ufunc.types or not fields.functions:
        raise LifezooError(f"The operation {ufunc.__name__} cannot be used in a family's formula.")
    index = ufunc.types.index(wanted)
    return fields.functions[index], (fields.data[index] if fields.data else None) or 0
