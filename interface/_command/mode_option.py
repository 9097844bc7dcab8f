"""What --mode makes of --family, and where it does not apply."""

from collections.abc import Mapping
from typing import Any

from lifezoo._analysis.modes import family_for
from lifezoo._command.parsing import parse_families
from lifezoo.common.errors import LifezooError, LifezooWarning
from lifezoo.common.wording import listed
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.target.regression.covariates import Request
from lifezoo.models import zoo
from lifezoo.models.builders import MOST_MODES, competing
from lifezoo.models.family import Family


def family_of_modes(data: Lifetimes, option: str | None, request: Request) -> Family | str | None:
    """A family for each mode: as --family names them, or else as its own failures choose."""
    named = parse_families(option, data.modes)
    if any(zoo.family(name).modes for name in named.values()):
        raise LifezooError("With --mode, --family is each mode's own family, such as weibull.")
    if len(labels := list(dict.fromkeys([*data.modes, *named]))) < 2:
        message = "The failures have fewer than two modes, so the unit's life is fitted as a whole."
        LifezooWarning("one_mode", message).emit()
        return next(iter(named.values()), option)
    if len(labels) > MOST_MODES:
        raise LifezooError(
            f"The failures have {len(labels):,} modes, and the limit is {MOST_MODES}: "
            f"{listed(labels)}. Merge the rarest under one label."
        )
    return competing({mode: named.get(mode) or family_for(data, mode, request) for mode in labels})


def refuse_modes(options: Mapping[str, Any]) -> None:
    """For the commands that set families or methods side by side."""
    if options["mode"] is not None:
        raise LifezooError(
            "--mode is for `lifezoo fit`, which chooses a family for each mode. To compare "
            "families for one mode, give its label as --failed."
        )
