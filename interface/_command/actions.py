"""What the commands do, between reading their options and printing."""

import os
import runpy
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

from lifezoo._analysis.analysis import (
    Analysis,
    Questions,
    analyse,
    at_times,
    round_horizons,
    round_times,
)
from lifezoo._analysis.answer import weigh_families
from lifezoo._command import as_csv, as_json, text
from lifezoo._command.by_group import Groups
from lifezoo._command.mode_option import family_of_modes, refuse_modes
from lifezoo._command.output_files import outputs_of
from lifezoo._command.parsing import (
    by_own_names,
    parse_condition,
    parse_fixed,
    parse_formulas,
    parse_loss,
    parse_priors,
)
from lifezoo._command.reading_options import load, name_of
from lifezoo.common.arrays import as_probability
from lifezoo.common.errors import LifezooError, LifezooWarning, collected_warnings, unknown
from lifezoo.common.printing import plain
from lifezoo.common.writing import write_csv, write_text
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference import fitting
from lifezoo.inference.comparison import method_comparison
from lifezoo.inference.comparison.averaging import Average
from lifezoo.inference.comparison.ranking import rank
from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.decisions.quantities import Target, life, remaining_life, usual_lives
from lifezoo.inference.methods import weibayes
from lifezoo.inference.results.fit import OF_ONE_ESTIMATE, Fit
from lifezoo.inference.results.fitted_life import FittedLife
from lifezoo.inference.target.default_priors import GivenPriors
from lifezoo.inference.target.likelihood import Likelihood, Sample
from lifezoo.inference.target.regression.condition import Condition
from lifezoo.inference.target.regression.covariates import Covariates, Request
from lifezoo.inference.target.space import Space
from lifezoo.models import zoo
from lifezoo.models.family import Family

_AS_PRINTED = 1e-5
"""The tolerance of a quadrature whose answers are only read, to four figures."""

_OF_THE_DRAWS = ("r_hat", "low_ess", "divergences", "missed_mass", "heavy_tail")


def fit(source: str, options: Mapping[str, Any]) -> str:
    """The output of `lifezoo fit`."""
    _define(options)
    if options["method"] not in fitting.METHODS:
        raise LifezooError(unknown("method", options["method"], fitting.METHODS))
    request, conditions = _covariates(options)
    priors, fixed, loss = _model(options, request)
    if options["average"] and fixed and options["family"]:
        raise LifezooError("--average frees every family's parameters, so it cannot take --fix.")
    horizons, kind = options["horizon"] or [], options["interval"]
    in_full = bool(options["json"] or options["csv"])
    asked = Questions(
        _asked(options),
        horizons,
        loss,
        _level(options),
        kind,
        conditions,
        in_full,
        _ranks_all(options),
    )
    settings, outputs = _settings(options), outputs_of(source, options, "report", "save", "csv")
    if "report" in outputs:
        from lifezoo._report import page  # imports Matplotlib

        page.check_path(outputs["report"])

    for flag in ("report", "save", "average"):
        if options["by"] is not None and options[flag]:
            raise LifezooError(
                f"--{flag} is of one sample, so it cannot go with --by. For the groups in one fit, "
                "give their column as --formula."
            )

    if options["mode"] is not None and options["average"]:
        raise LifezooError("--average is of the plain families, so it cannot go with --mode.")
    if options["by"] is not None and request and len(conditions) != 1:
        raise LifezooError(
            "With covariates, --by compares its groups at one condition: give --use."
        )

    def analysed(data: Lifetimes) -> Analysis:
        """Its fit holds the warnings."""
        with collected_warnings() as doubts:
            result, usual = _fit(data, options, priors, fixed, settings | request.keywords, request)
            # An approximation checks its posterior means. Here the chosen loss is checked instead.
            if any(doubt.code in OF_ONE_ESTIMATE for doubt in doubts):
                doubts[:] = [doubt for doubt in doubts if doubt.code not in OF_ONE_ESTIMATE]
                for name in (name for name in result.free if name not in result.intercepts):
                    result.estimate(name, loss)
            average = (
                _akaike_average(result, priors, usual, request) if options["average"] else None
            )
            in_all = _for_the_page(asked, options, result, usual or average)
            whole = analyse(name_of(source), result, in_all, usual, average)
        result.warnings = doubts if usual is None else list(map(_placed, doubts))
        whole.leading.fit.warnings = result.warnings
        return whole

    with _reading(source, options, outputs, request) as (data, doubts):
        if options["by"] is not None:
            groups = Groups.of(data, options["by"], lambda part: _with_forecasts(analysed(part)))
            if outputs:
                write_csv(outputs["csv"], groups.as_csv())
            if options["json"]:
                return groups.as_json(doubts)
            return groups.as_text(name_of(source), doubts) + _written(outputs)
        whole = analysed(data)
    result = whole.fit
    result.warnings[:0] = doubts
    # The rows that only the page asked for stay out of the other outputs' answer.
    analysis = whole.first(len(asked.quantities))

    if "save" in outputs:
        result.save(outputs["save"])
    if "csv" in outputs:
        write_csv(outputs["csv"], as_csv.fit(analysis))
    if "report" in outputs:
        write_text(outputs["report"], page.page(whole, shlex.join(["lifezoo", *sys.argv[1:]])))
    if not options["json"]:
        return text.fit(analysis) + _written(outputs)
    usual = whole.basis
    if "report" in outputs and whole.answer and isinstance(usual, Average) and not whole.average:
        with collected_warnings():  # programs find the page's average under this key
            averaged = usual.medians(whole.answer.items, asked.prob)
        analysis = replace(analysis, average=usual, averaged=averaged)
    return as_json.fit(analysis)


def _ranks_all(options: Mapping[str, Any]) -> bool:
    """The text lists only the first few families."""
    return any(options[name] for name in ("json", "report", "average"))


def _with_forecasts(whole: Analysis) -> Analysis:
    """The one life that a group is compared by."""
    return replace(
        whole.leading, forecasts=whole.forecasts, forecaster=whole.forecaster, modes=whole.modes
    )


def _covariates(options: Mapping[str, Any]) -> tuple[Request, list[dict[str, str]]]:
    """What the options ask of the covariates, and the conditions at which to answer."""
    request = Request(
        parse_formulas(options["formula"] or []), options["effect"], options["random"]
    )
    if options["use"] and not request:
        raise LifezooError("--use gives the values of covariates, so give --formula too.")
    return request, [parse_condition(option) for option in dict.fromkeys(options["use"] or [])]


def _for_the_page(
    asked: Questions, options: Mapping[str, Any], result: Fit, forecaster: FittedLife | None
) -> Questions:
    """A report adds round times and horizons, where none were given."""
    if options["report"] is None:
        return asked
    more: list[Target] = []
    if not options["at"] and (len(asked.conditions) == 1 or result.regression is None):
        more = at_times(round_times(result.at(asked.conditions[0]) if asked.conditions else result))
    horizons = asked.horizons or round_horizons(forecaster or result)
    return replace(asked, quantities=[*asked.quantities, *more], horizons=horizons)


@contextmanager
def _reading(
    source: str,
    options: Mapping[str, Any],
    outputs: Mapping[str, str],
    request: Request | None = None,
) -> Iterator[tuple[Lifetimes, list[LifezooWarning]]]:
    """The data, and all warnings. A later refusal says what was read, which is often its cause."""
    with collected_warnings() as doubts:
        data = load(source, options, outputs, request.columns if request else ())
        read = text.with_warnings(text.reading(name_of(source), data)[:-1], doubts)
        try:
            yield data, doubts
        except LifezooError as refusal:
            if source == "-" or os.path.exists(source):  # a bundled data set holds no surprise
                refusal.add_note(read)
            raise


def _placed(doubt: LifezooWarning) -> LifezooWarning:
    """With no family given, the answer uses no draws, and a doubt about them should say so."""
    if doubt.code not in _OF_THE_DRAWS:
        return doubt
    return LifezooWarning(doubt.code, f"This concerns the fit, and not the answer. {doubt.message}")


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """The method's own options."""
    settings = {name: options[name] for name in ("draws", "sampler") if options[name] is not None}
    if options["method"] == "quadrature" and not any(options[n] for n in ("json", "csv", "save")):
        settings["tolerance"] = _AS_PRINTED
    if options["diagonal"]:
        if options["method"] != "lindley":
            raise LifezooError("--diagonal is a form of --method lindley.")
        settings["diagonal"] = True
    return settings


def _fit(
    data: Lifetimes,
    options: Mapping[str, Any],
    priors: GivenPriors,
    fixed: Mapping[str, float],
    settings: Mapping[str, Any],
    request: Request,
) -> tuple[Fit, Fit | Average | None]:
    """The fit of the given family, or else of the leading one, with what then answers."""
    family, method, usual = options["family"], options["method"], None
    doubts: list[LifezooWarning] = []
    if options["use"]:  # a mistake in a condition need not wait for the fit
        covariates = Covariates(data, request)
        for option in options["use"]:
            Condition(covariates, parse_condition(option))
    if options["mode"] is not None:
        family = family_of_modes(data, family, request)
    if family is None:
        request.fixed = fixed
        with collected_warnings() as doubts:
            usual = weigh_families(data, priors, request, _ranks_all(options))
        family = usual.family if isinstance(usual, Fit) else usual.weights.index[0]
    elif method == "mle" and not (data.failures or request):
        # There is no maximum, but there may be bounds that need no prior either.
        likelihood = Likelihood(Space(zoo.family(family), fixed), Sample(data))
        method = "quadrature" if weibayes.applies(likelihood, priors) else method

    result = fitting.fit(data, family, priors, fixed, method, options["seed"], **settings)
    for doubt in doubts:  # the leading family's posterior is doubted once
        if doubt.code not in [own.code for own in result.warnings]:
            doubt.emit()
    return result, usual


def _akaike_average(
    result: Fit, priors: GivenPriors, usual: FittedLife | None, request: Request
) -> Average:
    if isinstance(usual, Average):
        return Average(usual.ranked)
    if not result.data.failures:
        raise LifezooError("No unit failed, so --average has nothing to weigh the families by.")
    rivals = [family for family in map(zoo.family, zoo.families()) if family.unit_free]
    given: dict[str | Family, Any] = {**dict.fromkeys(rivals, priors.rest), result.family: priors}
    return Average(
        replace(
            rank(result.data, given, priors=given, request=request), named=(result.family.name,)
        )
    )


def compare(source: str, options: Mapping[str, Any]) -> str:
    """The output of `lifezoo compare`."""
    _define(options)
    refuse_modes(options)
    asked, prob, outputs = _asked(options), _level(options), outputs_of(source, options, "csv")
    scores = [name for name in ("loo", "marginal_likelihood") if options[name]]
    criterion = options["criterion"].lower().replace("-", "_")
    request, conditions = _covariates(options)
    wanted = any(options[name] for name in ("average", "at", "b_life", "age", "use"))
    if wanted and request and len(conditions) != bool(conditions or request.formulas):
        raise LifezooError("With covariates, the average is at one condition: give --use once.")
    with _reading(source, options, outputs, request) as (data, doubts):
        ranking = rank(data, options["family"] or None, criterion, scores, request=request)
        average = Average(ranking) if wanted else None
        if average is not None and request:
            average = average.at(*conditions)
        averaged = None if average is None else average.medians(asked, prob)
    if outputs:
        write_csv(outputs["csv"], ranking.table.reset_index().assign(source=name_of(source)))
    if options["json"]:
        return as_json.compare(data, ranking, average, averaged, doubts)
    return text.compare(name_of(source), data, ranking, average, averaged, prob, doubts) + _written(
        outputs
    )


def compare_methods(source: str, options: Mapping[str, Any]) -> str:
    """The output of `lifezoo compare-methods`."""
    _define(options)
    refuse_modes(options)
    family, (priors, fixed, loss) = zoo.family(options["family"]), _model(options)
    asked = [
        *(name for name in family.parameters if name not in fixed),
        *at_times(options["at"] or []),
    ]
    methods = options["method"] or method_comparison.USUAL
    with _reading(source, options, {}) as (data, doubts):
        table = method_comparison.compare_methods(
            data, family, priors, fixed, asked, loss, methods, options["seed"]
        )
    if options["json"]:
        return as_json.methods(data, family, table, loss, doubts)
    return text.methods(name_of(source), data, family, table, loss, doubts)


def study(path: str, options: Mapping[str, Any]) -> str:
    """The output of `lifezoo study`."""
    from lifezoo._command.plan_file import read_plan
    from lifezoo.inference.studies.formats import statistics_named
    from lifezoo.inference.studies.study import run

    _define(options)
    plan, columns = read_plan(path), None
    if options["columns"] is not None:
        if options["markdown"] is None and options["latex"] is None:
            raise LifezooError("--columns chooses those of --markdown and --latex, so give one.")
        columns = statistics_named(name.strip() for name in options["columns"].split(","))
    outputs = outputs_of(path, options, "csv", "markdown", "latex", "plot", "checkpoint")
    if "plot" in outputs and not outputs["plot"].lower().endswith((".png", ".svg", ".pdf")):
        raise LifezooError("--plot takes a name that ends in .png, .svg or .pdf.")
    with collected_warnings() as doubts, _cluster(options["scheduler"]) as client:
        found = run(plan, options["workers"], client, outputs.pop("checkpoint", None))
    for flag, target in outputs.items():
        if flag == "plot":
            from lifezoo._report.figures import write_risks  # imports Matplotlib

            write_risks(found, plan.losses, target)
        elif flag == "csv":
            found.to_csv(target)
        else:
            getattr(found, f"to_{flag}")(target, columns=columns)
    if options["json"]:
        return as_json.study(found.table, doubts)
    return text.with_warnings([repr(found)], doubts) + _written(outputs)


def _cluster(address: str | None) -> Any:
    """A context that gives a Dask client, or None."""
    from lifezoo.inference.studies.runners import dask_distributed

    if address is None:
        return nullcontext()
    distributed = dask_distributed()
    try:
        return distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise LifezooError(f"No Dask scheduler answers at {address!r}: {error}") from None


def reproduce(paper: str | None, replicates: int, json: bool) -> str:
    """The output of `lifezoo reproduce`."""
    from lifezoo.inference.papers.reproduction import reproduce

    table = reproduce(paper, replicates)
    return as_json.reproduction(table) if json else text.reproduction(table)


def _define(options: Mapping[str, Any]) -> None:
    for script in options["define"] or []:
        if not os.path.isfile(script):
            raise LifezooError(f"--define takes a Python file, and there is none at {script!r}.")
        runpy.run_path(script)


def _model(
    options: Mapping[str, Any], request: Request | None = None
) -> tuple[GivenPriors, dict[str, float], Loss | None]:
    priors, fixed = parse_priors(options["prior"] or []), parse_fixed(options["fix"] or [])
    if options["mode"] is not None and options["family"] is not None:
        pass  # each mode's parameters go by their full names
    elif options["family"] is not None:
        family = zoo.family(options["family"])
        priors, fixed = by_own_names(priors, family), by_own_names(fixed, family)
    elif priors or fixed:
        families = map(zoo.family, zoo.families())
        is_own = (by_own_names({**priors, **fixed}, f).keys() & f.parameters for f in families)
        if not request or any(is_own):  # a coefficient is the same under every family
            raise LifezooError(
                "--prior and --fix name one family's parameters, so give --family too."
            )
    return GivenPriors(priors, options["priors"] or "default"), fixed, parse_loss(options["loss"])


def _asked(options: Mapping[str, Any]) -> list[Target]:
    """The usual lives, and the quantities that options add."""
    percents = [percent for percent in options["b_life"] or [] if percent not in (10, 50)]
    for percent in percents:
        if not 0 < percent < 100:
            raise LifezooError(f"--b-life takes a percentage between 0 and 100, not {percent:g}.")
    lives = [life(percent / 100) for percent in dict.fromkeys(percents)]
    ages = dict.fromkeys(options["age"] or [])
    remaining = [remaining_life(age, q) for age in ages for q in (0.5, None)]
    return [*lives, *usual_lives(), *at_times(options["at"] or []), *remaining]


def _level(options: Mapping[str, Any]) -> float:
    return as_probability(options["prob"], "--prob, such as 0.9,")


def _written(outputs: Mapping[str, str]) -> str:
    return "\n" * bool(outputs) + "".join(f"\nWrote {plain(path)}" for path in outputs.values())
