"""What a kernel can do that Python cannot. `compiler` gives each its code.

An address is an integer. A register is the address of doubles that fill whole runs of `LANES`.
"""

from typing import Any

import numpy as np

from lifezoo._engine.native.kernel import helper

LANES = 8
"""The doubles that are worked on at once. It is the same on any processor, and so are the sums."""

WORD = 8
"""The bytes in an integer, a double or an address."""

ARITHMETIC = (
    *(np.add, np.subtract, np.multiply, np.divide, np.negative, np.absolute, np.where),
    *(np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal),
)
"""The operations of `arithmetic`, by code. True is 1, and false is 0."""


@helper
def address_of(array: Any) -> int:
    """Where an array's data are. Python can ask this too."""
    return np.int64(array.ctypes.data)  # type: ignore[return-value]


def integers(address: int) -> Any:
    """The integers at an address, to be indexed."""
    raise NotImplementedError


def doubles(address: int) -> Any:
    """The doubles at an address, to be indexed."""
    raise NotImplementedError


def stack(words: int) -> int:
    """The address of this much room, which lasts until the calling function returns."""
    raise NotImplementedError


def arithmetic(code: int, out: int, a: int, b: int, c: int, size: int) -> None:
    """One of `ARITHMETIC`, on registers."""
    raise NotImplementedError


def fill(out: int, value: float, size: int) -> None:
    """Set a register to one value."""
    raise NotImplementedError


def weighted_sum(terms: int, weights: int, values: int, size: int) -> float:
    """Of registers. It leaves out a term with no weight, and one that is NaN where its value is 0.

    A term that underflows to zero is flat, though the chain rule for its derivatives overflows.
    """
    raise NotImplementedError


def call_loop(loop: int, arguments: int, size: int, strides: int, data: int) -> None:
    """Call the inner loop of a ufunc. All five are addresses."""
    raise NotImplementedError
