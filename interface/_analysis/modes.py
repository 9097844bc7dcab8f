"""What is said of each competing mode, and the choice of their families."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lifezoo._analysis.answer import answer, oldest
from lifezoo.common import printing
from lifezoo.common.errors import LifezooError, collected_warnings
from lifezoo.common.progress import track
from lifezoo.common.wording import quoted
from lifezoo.data.lifetimes import Lifetimes, by_modes
from lifezoo.inference.comparison.ranking import USUAL, rank
from lifezoo.inference.comparison.usual_weights import supports
from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.decisions.mode_share import mode_share
from lifezoo.inference.decisions.quantities import Quantity, listed
from lifezoo.inference.prediction.forecast import Forecast
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.target.regression.covariates import Request
from lifezoo.inference.target.regression.rows import LIFE

_FEWEST_TO_CHOOSE, _POOR = 8, 0.01


@dataclass(frozen=True)
class Mode:
    """Each table has a quantity's estimate and interval in each row."""

    family: str
    failures: int
    alone: pd.DataFrame
    shares: pd.DataFrame
    removed: pd.DataFrame
    forecasts: list[Forecast]

    def first(self, count: int) -> "Mode":
        """With no more than so many of the quantities."""
        return replace(self, alone=self.alone[:count], removed=self.removed[:count])


def family_for(data: Lifetimes, mode: str, request: Request) -> str:
    """The likeliest of the usual families, or the Weibull where the failures cannot tell."""
    own = by_modes(data, [mode])
    if own.failures >= _FEWEST_TO_CHOOSE and not data.is_limited:
        with collected_warnings(), suppress(LifezooError, IndexError):
            # Any other formula is for a parameter of the whole family, which is yet to be chosen.
            of_life = Request(request.formulas.get(LIFE, "1"), request.effect, request.random)
            return str(supports(rank(own, USUAL, request=of_life)).index[0])
    return "weibull"


def modes_of(
    fit: Fit,
    items: Sequence[Quantity],
    horizons: Sequence[float],
    manner: tuple[float, str | None, Loss | None],
) -> dict[str, Mode]:
    """For a fit of one life. `manner` is the intervals' level and kind, and any loss."""
    modes, recipe = fit.space.family.modes, fit.family.recipe
    if len(modes) < 2 or recipe is None:
        return {}

    def table(life: Fit, asked: Sequence[Quantity]) -> pd.DataFrame:
        found = answer(life, asked, *manner)
        return life.summary(asked, loss=manner[2]) if found is None else found.table

    ages = [item.age for item in items if item.age and not item.is_life] + [oldest(fit.shown[0])]
    found, families = {}, dict(zip(recipe.labels, recipe.parts, strict=True))
    alone = {mode: table(fit.mode(mode), items) for mode in track(modes, "Answering for each mode")}
    for mode in modes:
        if fit.regression is None and fit.data.modes:
            _doubt_family(fit, mode, families[mode].name, _POOR / len(modes))
        other, *more = (own for own in modes if own != mode)
        shares = listed(mode_share(mode, [*dict.fromkeys(ages), np.inf]), fit.family)
        found[mode] = Mode(
            families[mode].name,
            int(fit.data.count[np.asarray(fit.data.mode.isin([mode]))].sum()),
            alone[mode],
            table(fit, shares),
            table(fit.without(mode), items) if more else alone[other],
            [
                (fit.whole if fit.regression else fit).mode(mode).forecast(horizon)
                for horizon in dict.fromkeys(horizons)
            ],
        )
    return found


def _doubt_family(fit: Fit, mode: str, family: str, level: float) -> None:
    """A family that is wrong for a rare mode hardly shows in the whole unit's life."""
    with suppress(LifezooError):
        if (chance := fit.mode(mode).goodness_of_fit().p_value) < level:
            fit.warn(
                "poor_fit",
                f"The failures by {quoted(mode)} depart from {family} by more than chance explains "
                f"({printing.p_value(chance)}). Look at its probability plot, and give it another "
                "family.",
            )


def forecast_table(mode: Mode, prob: float) -> pd.DataFrame:
    """Its expected failures within each horizon, with their prediction intervals."""
    rows = {
        f"failures in the next {each.horizon:g}": [each.estimate(), *each.interval(prob)]
        for each in mode.forecasts
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "lower", "upper"])


def sections(modes: dict[str, Mode], prob: float) -> dict[str, pd.DataFrame]:
    """Under each title, one table for all the modes."""

    def joined(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        parts: list[Any] = []
        for prefix, table in tables.items():
            far = table.get("extrapolated", pd.Series(False, table.index))
            parts.append(
                table.set_axis([prefix + k + " (extrapolated)" * bool(far[k]) for k in table.index])
            )
        return pd.DataFrame(pd.concat(parts))

    if not modes:
        return {}
    is_labelled = any(own.failures for own in modes.values())
    each = "; ".join(
        f"{k}: {f'{own.failures} failed, ' * is_labelled}{own.family}" for k, own in modes.items()
    )
    found = {
        f"Each mode, as if it alone acted ({each})": {f"{k}: ": m.alone for k, m in modes.items()},
        "Each mode's share of the failures, by an age and in the end": {
            "": pd.concat([own.shares for own in modes.values()])
        },
        "The whole unit, if a mode were removed": {
            f"without {k}: ": own.removed for k, own in modes.items()
        },
    }
    if any(own.forecasts for own in modes.values()):
        found["Failures to come, by mode"] = {
            f"{k}: ": forecast_table(own, prob).assign(is_count=True) for k, own in modes.items()
        }
    return {title: joined(tables) for title, tables in found.items()}
