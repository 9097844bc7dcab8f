"""Array types, and the checks that turn users' numbers into them."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifezoo.common.errors import LifezooError

type Floats = NDArray[np.float64]
type Flags = NDArray[np.bool_]
type Indices = NDArray[np.intp]
type Numbers = float | Floats


def as_floats(value: object, what: str) -> Floats:
    """`value` as an array of real numbers."""
    try:
        if np.asarray(value).dtype.kind in "cmM" or value is None:
            raise TypeError
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise LifezooError(
            f"{what} must be a number or an array of numbers, not {value!r}."
        ) from None


def as_number(value: object, what: str) -> float:
    """`value` as one real number, which may be infinite."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or value != value:
        raise LifezooError(f"{what} must be a number, not {value!r}.")
    return float(value)


def as_whole(value: Any, what: str, least: int) -> int:
    """`value` as a whole number of at least `least`."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or int(value) < least:
        raise LifezooError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def as_probability(value: object, what: str) -> float:
    """`value` as a number strictly between 0 and 1."""
    number = as_number(value, what)
    if not 0 < number < 1:
        hint = f" For {number:g}%, give {number / 100:g}." * (1 < number < 100)
        raise LifezooError(f"{what} must lie between 0 and 1, not {number:g}.{hint}")
    return number


def blocks(length: int, size: int) -> list[slice]:
    """Slices of at most `size`, and at least 1, that cover `length`."""
    size = max(size, 1)
    return [slice(start, start + size) for start in range(0, length, size)]


def unwrap(values: Any) -> Any:
    """A float where `values` has no axes, and the array otherwise."""
    array = np.array(values, dtype=np.float64)
    return float(array) if array.ndim == 0 else array
