"""Lives that are watched only while a warranty lasts."""

import numpy as np
import pandas as pd

from lifezoo.common.arrays import as_number
from lifezoo.common.errors import DataError
from lifezoo.common.wording import option
from lifezoo.data.lifetimes import Lifetimes, revised


def under_warranty(data: Lifetimes, warranty: float) -> Lifetimes:
    """With every unit's observation ended at that age, and a note of what that changed."""
    if not (age := as_number(warranty, option("warranty"))) > 0:
        raise DataError(f"{option('warranty')} is a positive age, not {age:g}.")
    if data.is_limited:
        raise DataError(
            f"{option('warranty')} does not go with limits. Make each limit at most the warranty."
        )
    is_late = (data.lower >= age) & (data.upper > age)
    lower = np.where(is_late, np.maximum(age, data.entry), data.lower)
    mode = pd.Series(data.mode, dtype=object).mask(is_late) if data.modes else None
    new = revised(data, lower, np.where(is_late, np.inf, data.upper), mode=mode)
    new.warranty = age
    if past := int(data.count[is_late].sum()):
        late = int(data.count[is_late & data.event].sum())
        note = f"The warranty ends at age {age:g}, so {past} units are watched only that far."
        note += f" Of those, {late} failed later, and count as running at that age." * bool(late)
        new.notes = (*data.notes, note)
    return new
