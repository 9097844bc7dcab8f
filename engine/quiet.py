"""Overflow is ordinary in a formula: both sides of a switch are computed, and one is kept."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from scipy import special


def quiet_special() -> AbstractContextManager[object]:
    """SciPy's special functions return inf and NaN in silence, whatever a user has set."""
    asked = special.geterr()  # far quicker than setting them
    loud = [kind for kind, action in asked.items() if action != "ignore" and kind != "memory"]
    quiet: Any = dict.fromkeys(loud, "ignore")
    return special.errstate(**quiet) if loud else nullcontext()
