"""The inner loops of NumPy's and SciPy's ufuncs, which machine code can call without Python.

They are vectorised for the processor, and give the same digits as `Formula.evaluate` does.
"""

import ctypes
from functools import cache

import numpy as np

from lifezoo._engine.native.kernel import NativeError
from lifezoo.common.errors import LifezooError


class Ufunc(ctypes.Structure):
    """The start of `PyUFuncObject`, from NumPy's C API."""

    _fields_ = (
        ("header", ctypes.c_byte * object.__basicsize__),
        ("counts", ctypes.c_int * 4),
        ("functions", ctypes.POINTER(ctypes.c_void_p)),
        ("data", ctypes.POINTER(ctypes.c_void_p)),
        ("ntypes", ctypes.c_int),
    )

    def describes(self, ufunc: np.ufunc) -> bool:
        """Whether the fields on both sides of the loops are where they should be."""
        known = ufunc.nin, ufunc.nout, ufunc.nargs, ufunc.ntypes
        return (*self.counts[:3], self.ntypes) == known


@cache
def loop_of(ufunc: np.ufunc) -> tuple[int, int]:
    """The address of its loop over doubles, and that of the data which the loop takes."""
    wanted, fields = "d" * ufunc.nin + "->d", Ufunc.from_address(id(ufunc))
    if wanted not in ufunc.types or not fields.functions:
        raise LifezooError(f"The operation {ufunc.__name__} cannot be used in a family's formula.")
    if not fields.describes(ufunc):
        raise NativeError(f"the function {ufunc.__name__} is not laid out as it expects")
    index = ufunc.types.index(wanted)
    return fields.functions[index], (fields.data[index] if fields.data else None) or 0
