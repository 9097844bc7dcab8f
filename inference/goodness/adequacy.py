"""The tests of a model against its data, as the warnings of a fit that keeps to that model."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from lifezoo.common import printing
from lifezoo.common.errors import LifezooError, LifezooWarning
from lifezoo.common.wording import as_typed, option, quoted
from lifezoo.data.lifetimes import by_modes
from lifezoo.inference.densities.built_up.parts import Part
from lifezoo.inference.densities.likelihood import Likelihood, Sample
from lifezoo.inference.densities.request import LIFE
from lifezoo.inference.densities.space import Space
from lifezoo.inference.goodness.anderson_darling import GoodnessOfFit, anderson_darling
from lifezoo.inference.goodness.common_effect import effect_test
from lifezoo.inference.goodness.common_shape import shape_tests
from lifezoo.inference.goodness.life_stress import REFUTED, bend_test
from lifezoo.inference.goodness.pooling import no_family
from lifezoo.inference.goodness.repair_checks import process_warnings
from lifezoo.inference.goodness.rounding import rounding_warnings
from lifezoo.inference.lives.life import Life

POOR, _UNEQUAL_SHAPES, _UNEQUAL_EFFECTS = 0.01, 0.005, 0.02


def adequacy_warnings(likelihood: Likelihood) -> list[LifezooWarning]:
    """The doubts about the family, any formula, and times that were taken as exact."""
    if likelihood.sample.data.weight is not None:
        return []
    if doubts := process_warnings(likelihood):
        return doubts
    doubts = common_terms_warnings(likelihood)
    if (bend := bend_test(likelihood)) and bend.p_value < REFUTED:
        message = f"{bend.finding} Trust no answer outside those conditions."
        doubts.append(LifezooWarning("formula_refuted", message))
    remedy = f"{no_family()} tries other families, cures, thresholds and mixtures."
    return doubts + poor_fit_warnings(likelihood, remedy) + rounding_warnings(likelihood)


def common_terms_warnings(likelihood: Likelihood) -> list[LifezooWarning]:
    """The doubts about one effect on all modes or, failing those, one shape at all levels."""
    for test in (_effect_warnings, _shape_warnings):  # unequal effects look like unequal shapes too
        with suppress(LifezooError):
            if doubts := test(likelihood):
                return doubts
    return []


def poor_fit_warnings(likelihood: Likelihood, remedy: str) -> list[LifezooWarning]:
    """Warn of misfit in the whole unit and in each mode, as a rare mode's hardly shows in all."""
    space, data, doubts = likelihood.space, likelihood.sample.data, []
    family = space.baseline.family
    tests = [("The data", likelihood, POOR)]
    if family.modes and _has_separate_modes(likelihood):
        names = list(family.parameters)
        for part in Part(family).inner():
            if not any(names[i] in space.free for i in part.positions):
                continue
            subject = f"The failures by {quoted(part.mode)}"
            tests.append((subject, mode_alone(likelihood, part), POOR / len(data.modes)))
    for subject, tested, level in tests:
        with suppress(LifezooError):
            if (chance := anderson_darling(tested).p_value) < level:
                message = (
                    f"{subject} depart from {tested.space.baseline.family.name} by more than "
                    f"chance explains ({printing.p_value(chance)}), so the intervals are too "
                    "narrow. Look at the probability plot: in a very large sample, even a harmless "
                    f"departure shows. {remedy}"
                )
                doubts.append(LifezooWarning("poor_fit", message))
    return doubts


def goodness_of[T: GoodnessOfFit](
    life: Life, likelihood: Likelihood, test: Callable[[Likelihood], T]
) -> T:
    """A test of the whole model or, where possible, of the life's mode."""
    data = likelihood.sample.data
    if len(life.modes) != 1 or not _has_separate_modes(likelihood):
        return test(likelihood)
    alone = test(mode_alone(likelihood, *life.acting_parts))
    return replace(alone, rough=alone.rough or bool(data.mode[data.event].isna().any()))


def _has_separate_modes(likelihood: Likelihood) -> bool:
    """Whether each labelled mode is one sample by itself, which can be tested alone."""
    data = likelihood.sample.data
    return bool(data.modes) and not (likelihood.space.request or data.is_limited)


def mode_alone(likelihood: Likelihood, part: Part) -> Likelihood:
    """The likelihood of one mode's family, with the other modes' failures as withdrawals."""
    space, data = likelihood.space, likelihood.sample.data
    names = zip(list(space.family.parameters)[part.first :], part.family.parameters, strict=False)
    fixed = {plain: space.fixed[name] for name, plain in names if name in space.fixed}
    return Likelihood(Space(part.family, fixed, True), Sample(by_modes(data, [str(part.mode)])))


def _effect_warnings(likelihood: Likelihood) -> list[LifezooWarning]:
    """A warning, if modes that share the formula for life clearly respond differently."""
    if (chance := effect_test(likelihood)) >= _UNEQUAL_EFFECTS:
        return []
    bare = option("formula", likelihood.space.request.formulas[LIFE])
    message = (
        f"The modes respond differently to the covariates ({printing.p_value(chance)}), though the "
        "fit gives them one effect. Away from the data's conditions another mode may lead, and "
        f"lives may be far shorter. With just {bare}, each has its own coefficients."
    )
    return [LifezooWarning("unequal_effects", message)]


def _shape_warnings(likelihood: Likelihood) -> list[LifezooWarning]:
    """A warning for each covariate with which a regression's common shape clearly differs."""
    tests = shape_tests(likelihood).dropna()
    return [
        LifezooWarning(
            "unequal_shapes",
            f"The shape {test['shape']} differs with {quoted(column)} "
            f"({printing.p_value(test['p_value'])}), though the fit takes it to be the same. "
            "Another way of failing may set in at some levels: look at the probability plot. To "
            "let it vary, add "
            + as_typed(
                f"{test['shape']!r}: TERM to the formula's mapping.",
                f'--formula "{test["shape"]} ~ TERM".',
            ),
        )
        for column, test in tests[tests["p_value"] * len(tests) < _UNEQUAL_SHAPES].iterrows()
    ]
