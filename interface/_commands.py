"""What the commands do, between reading their options and printing."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from lifezoo import _json, _text
from lifezoo._reading import load
from lifezoo._specs import parse_fixed, parse_loss, parse_priors
from lifezoo.data.errors import LifezooError, LifezooWarning, unknown
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference import fitting
from lifezoo.inference.choice import ranking as comparison
from lifezoo.inference.losses import Loss
from lifezoo.inference.quantities import Target, hazard, life, mean_life, reliability
from lifezoo.inference.result import OF_ONE_ESTIMATE
from lifezoo.models import zoo
from lifezoo.models.prior_base import Prior

_FEWEST_TO_CHOOSE = 5


def fit(source: str, options: Mapping[str, Any]) -> str:
    """The output of `lifezoo fit`."""
    family, method, ranking = options["family"], options["method"], None
    if method not in fitting.METHODS:
        raise LifezooError(unknown("method", method, fitting.METHODS))
    priors, fixed, loss = _model(options)
    if family is None and (priors or fixed):
        raise LifezooError("--prior and --fix name one family's parameters, so give --family too.")
    asked: list[Target] = [life(0.1), life(0.5), mean_life(), *_at_times(options)]
    settings = {} if options["draws"] is None else {"draws": options["draws"]}
    if options["diagonal"]:
        if method != "lindley":
            raise LifezooError("--diagonal is a form of --method lindley.")
        settings["diagonal"] = True

    with _collected() as doubts:
        data = load(source, options)
        if family is None:
            family, ranking = _choose(data, method)
        result = fitting.fit(data, family, priors, fixed, method, options["seed"], **settings)
        free = [name for name in result.family.parameters if name not in fixed]
        # An approximation checks its posterior means. Here the chosen loss is checked instead.
        if any(doubt.code in OF_ONE_ESTIMATE for doubt in doubts):
            doubts[:] = [doubt for doubt in doubts if doubt.code not in OF_ONE_ESTIMATE]
            for name in free:
                result.estimate(name, loss)
        summary, bounds = result.summary([*free, *asked], loss=loss), None
        # With no failures, the data support only the claim that life is at least so long.
        if not data.failures and summary["lower"].notna().any():
            lasting = [q for q in asked if not getattr(q, "label", "").startswith("h(")]
            bounds = result.summary(lasting, kind="lower")["lower"]
    result.warnings = doubts
    if options["json"]:
        return _json.fit(result, summary, bounds, ranking, loss)
    return _text.fit(source, result, summary, bounds, ranking, loss)


def compare(source: str, options: Mapping[str, Any]) -> str:
    """The output of `lifezoo compare`."""
    with _collected() as doubts:
        data = load(source, options)
        ranking = comparison.compare(data)
    if options["json"]:
        return _json.compare(data, ranking, doubts)
    return _text.compare(source, data, ranking, doubts)


def compare_methods(source: str, options: Mapping[str, Any]) -> str:
    """The output of `lifezoo compare-methods`."""
    from lifezoo.inference import method_comparison

    family, (priors, fixed, loss) = zoo.family(options["family"]), _model(options)
    asked = [*(name for name in family.parameters if name not in fixed), *_at_times(options)]
    methods = options["method"] or method_comparison.USUAL
    with _collected() as doubts:
        data = load(source, options)
        table = method_comparison.compare_methods(
            data, family, priors, fixed, asked, loss, methods, options["seed"]
        )
    if options["json"]:
        return _json.methods(data, family, table, loss, doubts)
    return _text.methods(source, data, family, table, loss, doubts)


def reproduce(paper: str | None, as_json: bool) -> str:
    """The output of `lifezoo reproduce`."""
    from lifezoo.inference.papers.reproduction import reproduce

    table = reproduce(paper)
    return _json.reproduction(table) if as_json else _text.reproduction(table)


def _model(options: Mapping[str, Any]) -> tuple[dict[str, Prior], dict[str, float], Loss | None]:
    priors, fixed = parse_priors(options["prior"] or []), parse_fixed(options["fix"] or [])
    return priors, fixed, parse_loss(options["loss"])


def _at_times(options: Mapping[str, Any]) -> list[Target]:
    return [at(t) for t in dict.fromkeys(options["at"] or []) for at in (reliability, hazard)]


def _choose(data: Lifetimes, method: str) -> tuple[str, pd.DataFrame | None]:
    """The best family and the ranking, or the Weibull where the data cannot tell."""
    if data.failures == 0:
        if method != "mle":
            raise LifezooError(
                "No unit failed, so the data cannot choose a family or centre a prior. Supply both "
                "from earlier tests or a handbook, as in: --family weibull --prior "
                "k=lognormal:1..3 --prior scale=lognormal:LOW..HIGH. The fit then gives one-sided "
                "bounds on life and reliability."
            )
        return "weibull", None
    if data.failures >= _FEWEST_TO_CHOOSE:
        ranking = comparison.compare(data)
        if np.isfinite(ranking["aicc"]["weibull"]):
            return str(ranking.index[0]), ranking
    # A one-parameter family would win here only by assuming the shape that the data leave open.
    message = (
        "There are too few distinct failures to choose a family, so the Weibull was assumed. Give "
        "--family if you know better."
    )
    LifezooWarning("family_assumed", message).emit()
    return "weibull", None


@contextmanager
def _collected() -> Iterator[list[LifezooWarning]]:
    """Gather lifezoo's warnings, each once, for the output. Show any others as usual."""
    doubts: list[LifezooWarning] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", LifezooWarning)
        show = warnings.showwarning

        def keep(message: Warning | str, *args: Any, **kwargs: Any) -> None:
            if not isinstance(message, LifezooWarning):
                show(message, *args, **kwargs)
            elif message.args not in [doubt.args for doubt in doubts]:
                doubts.append(message)

        warnings.showwarning = keep
        yield doubts
