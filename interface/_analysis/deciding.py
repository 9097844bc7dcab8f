"""The decisions that an analysis's options ask for."""

from collections.abc import Callable

from lifezoo._analysis.options import Options, level_of, numbers, several
from lifezoo._findings.findings import Findings
from lifezoo.common.arrays import as_whole
from lifezoo.common.errors import LifezooError
from lifezoo.common.wording import option
from lifezoo.inference.planning.decision import Decision
from lifezoo.inference.planning.replacement import checked_costs, replacement
from lifezoo.inference.planning.requirement import Requirement, Verdict
from lifezoo.inference.planning.riskiest import Riskiest
from lifezoo.inference.planning.spares import Spares
from lifezoo.inference.results.uncertain_life import UncertainLife

type Decider = Callable[[Findings], list[Decision]]


def decider(options: Options, id_column: str | None) -> Decider:
    """What makes the decisions from a sample's findings. A mistake is refused before any fit."""
    prob, horizons = level_of(options), numbers(options, "horizon")
    requirements, costs = [*map(Requirement.parsed, several(options["require"]))], costs_of(options)
    most = (
        None
        if options["riskiest"] is None
        else as_whole(options["riskiest"], option("riskiest"), 1)
    )
    for name in ("spares", "riskiest"):
        if options[name] and not horizons:
            raise LifezooError(
                f"{option(name)} needs the time to look ahead: give {option('horizon')}."
            )
    if requirements and options["formula"] and not several(options["use"]):
        raise LifezooError(f"A requirement holds at a condition of use, so give {option('use')}.")

    def decide(findings: Findings) -> list[Decision]:
        lives, fleet = [each.basis for each in findings.answers], findings.forecaster
        if (costs or requirements) and not lives:
            findings.basis.life.require_condition()
        named = lives[: len(findings.asked.conditions)] or lives[-1:]
        made: list[Decision] = [
            Verdict(life, each, prob) for each in requirements for life in named
        ]
        made += [Spares(fleet, each, None, None, prob) for each in horizons if options["spares"]]
        made += [Riskiest(fleet, each, most, id_column, prob) for each in horizons if most]
        return made + replacements(lives, costs, prob)

    return decide


def costs_of(options: Options, repair: str = "perfect") -> tuple[float, float, float] | None:
    """The planned cost, a failure's and the discount, if a replacement age is asked for."""
    planned, failure, discount = (
        options[key] for key in ("planned_cost", "failure_cost", "discount")
    )
    if planned is None and failure is None and discount is None:
        return None
    if planned is None or failure is None:
        raise LifezooError(
            f"A replacement age needs both {option('planned_cost')} and {option('failure_cost')}."
        )
    return checked_costs(planned, failure, discount or 0.0, repair=repair)


def replacements(
    lives: list[UncertainLife], costs: tuple[float, float, float] | None, prob: float
) -> list[Decision]:
    """The best age under each life, if there are costs."""
    return [replacement(life, *costs, prob=prob) for life in lives] if costs else []
