"""What a fit of repairs can be asked about: their mean count, and the time between them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo._engine.derivatives import Jet
from lifezoo.common.arrays import Floats
from lifezoo.inference.decisions.quantities import Quantities, Quantity, cumulative_hazard, hazard
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.repaired import log_means, repair_of


def mean_count(t: ArrayLike) -> Quantity | Quantities:
    """The mean number of a new machine's repairs by age t, which may be an array.

    Parameters
    ----------
    t : array_like
        Ages, in the data's unit.

    Returns
    -------
    quantity
        For a fit of `lifezoo.Repairs`. Under minimal repair it is the cumulative hazard.

    Raises
    ------
    LifezooError
        If an age is negative or not finite.
    """
    return _of_repairs(cumulative_hazard(t), "mean count", 0, 1.0)


def mtbf(t: ArrayLike) -> Quantity | Quantities:
    """The instantaneous mean time between failures at age t: one over the rate of repairs then.

    Parameters
    ----------
    t : array_like
        Ages, in the data's unit.

    Returns
    -------
    quantity
        For a fit of `lifezoo.Repairs`.

    Raises
    ------
    LifezooError
        If an age is negative or not finite.

    Examples
    --------
    >>> import lifezoo as lz
    >>> data = lz.Repairs("A", [30, 70, 100], event=[1, 1, 0])
    >>> round(lz.fit(data, "exponential", method="mle").estimate(lz.mtbf(100)), 3)
    50.0
    """
    return _of_repairs(hazard(t), "MTBF", 1, -1.0)


def _of_repairs(
    minimal: Quantity | Quantities, name: str, which: int, sign: float
) -> Quantity | Quantities:
    """One of `log_means` times a sign, from the quantity that it is under minimal repair."""
    if isinstance(minimal, Quantities):
        items: Any = tuple(_of_repairs(item, name, which, sign) for item in minimal.items)
        return Quantities(items, minimal.shape)

    def real(life: Life, u: Floats) -> Floats:
        if repair_of(life).kind == "minimal":
            return sign * minimal.on_real_line(life, u)
        return sign * log_means(life, u, np.array([minimal.age]))[which][:, 0]

    def jet(life: Life, u: Floats) -> Jet | None:
        parts = minimal.derivatives(life, u) if repair_of(life).kind == "minimal" else None
        return parts and [sign * part for part in parts]

    label = f"{name} at {minimal.age:g}"
    return replace(minimal, label=label, on_real_line=real, derivatives=jet, is_hazard=sign > 0)
