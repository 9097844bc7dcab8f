"""One call for all that `lifezoo fit` does."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from lifezoo._analysis import options as given
from lifezoo._analysis.analysis import Analysis, of_sample
from lifezoo._analysis.deciding import Decider, decider
from lifezoo._analysis.one_sample import Plan
from lifezoo._analysis.output_files import outputs_of
from lifezoo._analysis.sources import READING, name_of, reading, saved_life
from lifezoo._findings.answer import Questions
from lifezoo._findings.groups import Groups
from lifezoo.common.errors import LifezooError, unknown
from lifezoo.common.progress import may_be_slow
from lifezoo.common.wording import option
from lifezoo.common.writing import PathLike
from lifezoo.data.lifetimes import Lifetimes, weighted
from lifezoo.data.reading.files.sources import Source
from lifezoo.data.reading.reader import Data
from lifezoo.inference import fitting
from lifezoo.inference.choice.default_answer import base_model
from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.densities.request import Formulas
from lifezoo.inference.earlier_fit import Earlier, split_priors
from lifezoo.inference.results.result import Result
from lifezoo.models.family import Family
from lifezoo.models.priors.base import Prior

_AS_PRINTED = 1e-5
"""The tolerance of a quadrature whose answers are only read, to four figures."""


@may_be_slow("Analysing")
def analyse(
    source: Source | Data,
    family: str | Family | Mapping[str, str | Family] | None = None,
    *,
    at: ArrayLike | None = None,
    b_life: ArrayLike | None = None,
    age: ArrayLike | None = None,
    horizon: ArrayLike | None = None,
    require: str | Sequence[str] | None = None,
    spares: bool = False,
    riskiest: int | None = None,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
    discount: float | None = None,
    formula: Formulas = None,
    effect: str = "time",
    random: str | None = None,
    weights: str | None = None,
    use: Mapping[Any, Any] | Sequence[Mapping[Any, Any]] | None = None,
    from_now: Mapping[Any, Any] | None = None,
    by: str | None = None,
    priors: Mapping[str, Prior | Result] | str | Result | None = None,
    prior_from: PathLike | Result | None = None,
    shape_only: bool = False,
    prior: Mapping[str, Prior] | None = None,
    fixed: Mapping[str, float] | None = None,
    fix: Mapping[str, float] | None = None,
    prob: float = 0.95,
    interval: str | None = None,
    loss: Loss | str | None = None,
    average: bool = False,
    method: str = "nuts",
    draws: int | None = None,
    sampler: str | None = None,
    diagonal: bool = False,
    seed: int = 1,
    report: PathLike | None = None,
    save: PathLike | None = None,
    csv: PathLike | None = None,
    title: str | None = None,
    product: str | None = None,
    author: str | None = None,
    **reading_options: Any,
) -> Analysis:
    """Read lifetimes, weigh the models, and answer with intervals: all that `lifezoo fit` does.

    Parameters
    ----------
    source : path, data frame, Lifetimes, or the name of a bundled data set
    family : str, Family or mapping, optional
        By default the answer allows for not knowing the model. One that is named is fitted as
        asked, and warned of. With modes it is each mode's, or a mapping gives some modes theirs.
    at, b_life, age : float or list, optional
        Add the reliability and hazard at these times, the ages by which these percentages have
        failed, and the remaining lives at these ages.
    horizon : float or list, optional
        Forecast the running units' failures within these further times.
    require : str or list, optional
        Add the `verdict` on each requirement, such as "R(43800) >= 0.95".
    spares : bool
        Add the `spares` to stock for each horizon.
    riskiest : int, optional
        List so many of the running units that are likeliest to fail within each horizon.
    planned_cost, failure_cost, discount : float, optional
        Add the best age of `replacement`.
    formula, effect, random : optional
        As for `fit`.
    weights : str, optional
        A column of case weights. They need a family, and method mle.
    use : mapping or list of them, optional
        The conditions at which to answer, as in {"celsius": 40}. A table of steps, or its path, is
        a profile, as for `Fit.at`.
    from_now : mapping, optional
        Where covariates change, the running units' values in a forecast. By default, their last.
    by : str, optional
        A column, each of whose values is fitted by itself.
    priors, prior, fixed, fix : optional
        `priors` and `fixed` are as for `fit`. The other two take the same mappings, under the
        names of the command's options.
    prior_from : Fit, Average or path, optional
        An earlier fit, whose posterior is the prior.
    shape_only : bool
        Take only the shape from that, as for a new design.
    prob : float
        The level of the intervals and bounds.
    interval : str, optional
        Their kind, as for `Fit.interval`. By default equal tails.
    loss : Loss or str, optional
        Estimate under it, in place of the median.
    average : bool
        Add the average of all families by AICc.
    method, draws, sampler, diagonal, seed : optional
        As for `fit`, for the fit of the named or the leading family.
    report, save, csv : path, optional
        Write these files, as the result's `report`, `save` and `to_csv` do.
    title, product, author : str, optional
        For the head of the report.
    **reading_options
        The keywords of `read`, such as `time`, `mode` and `warranty`.

    Returns
    -------
    Analysis

    Raises
    ------
    DataError
        If the data are malformed, or raise a question that only you can answer.
    LifezooError
        If an option is unknown, or does not go with another.

    Warns
    -----
    LifezooWarning
        For each doubt that could not be mended. The result keeps them in `warnings`.

    Examples
    --------
    >>> import lifezoo as lz
    >>> result = lz.analyse("ball_bearings", at=[30])
    >>> result.answers.loc["B10 life", ["lower", "upper"]].astype(float).round(1).tolist()
    [16.7, 41.0]
    """
    options = dict(locals())
    for name in sorted(reading_options.keys() - {*READING}):
        known = [*READING, *(key for key in options if key not in ("source", "reading_options"))]
        raise LifezooError(unknown("keyword", name, known))
    result = run(source, options, {k: v for k, v in reading_options.items() if v is not None})
    for warning in result.warnings:
        warning.emit()
    return result


def run(
    source: Any,
    options: given.Options,
    reading_options: Mapping[str, Any],
    command: str = "",
    is_only_read: bool = False,
    decide: Decider | None = None,
    check: Callable[[Lifetimes], None] = lambda _: None,
) -> Analysis:
    """As `analyse`, with the warnings not yet raised. `command` is for a report's last lines.

    Where the result `is_only_read` as text, what the text does not show is not worked out.
    `decide` makes the decisions, in place of the options, and `check` may refuse the data.
    """
    options = {**options, "profile": reading_options.get("profile")}
    outputs = outputs_of(source, options, "report", "save", "csv")
    priors, earlier = _earlier(options)
    options = {**options, "priors": priors}
    if earlier and earlier.is_of_one_family and options["family"] is None:
        options["family"] = earlier.life.family
    if earlier and earlier.formulas and not (options["formula"] or options["random"]):
        options |= earlier.life.space.request.keywords | {"formula": earlier.formulas}
    plan = _plan(source, options, "mode" in reading_options, is_only_read, outputs)
    decide = decide or decider(options, reading_options.get("id"))
    plan = replace(plan, earlier=earlier, decide=decide)
    given.check_heading(options)
    if "report" in outputs:
        from lifezoo._report import page  # imports Matplotlib

        page.check_path(outputs["report"])
    has_times = bool(given.numbers(options, "at"))
    columns = [*plan.base.request.columns, *filter(None, (options["by"], options["weights"]))]
    with reading(source, reading_options, outputs, columns) as (data, doubts):
        check(data)
        data = data if options["weights"] is None else weighted(data, options["weights"])
        if options["by"] is not None:
            groups = Groups.of(data, options["by"], plan.findings)
            result = Analysis(plan.source, groups, doubts, has_times)
        else:
            findings = plan.findings(data)
            findings.warnings[:0] = doubts
            for life in (findings.basis, findings.basis.whole):
                life.warnings = [*findings.warnings]
            result = of_sample(findings, has_times)
    if "save" in outputs:
        result.save(outputs["save"])
    if "csv" in outputs:
        result.to_csv(outputs["csv"])
    if "report" in outputs:
        result.report(outputs["report"], command, **given.heading_of(options))
    return result


def _earlier(options: given.Options) -> tuple[Any, Earlier | None]:
    """The priors that are stated, and any earlier fit."""
    priors, earlier = split_priors(options["priors"])
    if (source := options["prior_from"]) is not None:
        if earlier:
            raise LifezooError("An earlier fit is given twice.")
        earlier = Earlier(saved_life(source), options["shape_only"])
    elif options["shape_only"]:
        raise LifezooError(f"{option('shape_only')} is that of {option('prior_from')}, so give it.")
    if earlier and (options["by"] is not None or options["weights"] is not None):
        raise LifezooError(
            "An earlier fit is joined to one sample's likelihood, so it does not go with "
            f"{option('by')} or {option('weights')}."
        )
    return priors, earlier


def _plan(
    source: Any,
    options: given.Options,
    wants_modes: bool,
    is_only_read: bool,
    outputs: Mapping[str, Any],
) -> Plan:
    """The plan, once it has refused what no data could mend, before any are read."""
    method, family = options["method"], options["family"]
    if method not in fitting.METHODS:
        raise LifezooError(unknown("method", method, fitting.METHODS))
    request, conditions = given.request_of(options)
    has_modes = wants_modes or bool(getattr(source, "modes", ()))
    priors, fixed = given.priors_and_fixed(options, request, has_modes)
    if options["average"] and fixed and family:
        raise LifezooError(
            f"{option('average')} frees every family's parameters, so it cannot take "
            f"{option('fix')}."
        )
    if options["profile"] is not None and not request:
        raise LifezooError(
            f"{option('profile')} gives covariates, so give {option('formula')} too."
        )
    if options["by"] is not None and request and len(conditions) != 1:
        raise LifezooError(
            f"With covariates, {option('by')} compares its groups at one condition: give "
            f"{option('use')}."
        )
    if options["weights"] is not None and (method != "mle" or not family or options["average"]):
        raise LifezooError(
            f"Case weights give no true likelihood, and so no posterior to weigh families by. Give "
            f"{option('family')} and {option('method', 'mle')}."
        )
    in_full = not is_only_read or "csv" in outputs
    settings = {name: options[name] for name in ("draws", "sampler") if options[name] is not None}
    if method == "quadrature" and not (in_full or "save" in outputs):
        settings["tolerance"] = _AS_PRINTED
    if options["diagonal"]:
        if method != "lindley":
            raise LifezooError(f"{option('diagonal')} is a form of {option('method', 'lindley')}.")
        settings["diagonal"] = True
    asked = Questions(
        given.quantities_of(options),
        given.numbers(options, "horizon"),
        given.loss_of(options),
        given.level_of(options),
        options["interval"],
        conditions,
        in_full,
        given.from_now_of(options),
    )
    ranks_all = not is_only_read or options["average"] or bool(outputs.keys() & {"report", "save"})
    return Plan(
        name_of(source),
        base_model(request, priors, fixed),
        family,
        asked,
        method,
        options["seed"],
        settings,
        wants_modes,
        options["average"],
        ranks_all,
    )
