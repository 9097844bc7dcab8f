"""What the commands do, between reading their options and printing."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifezoo import _json, _text
from lifezoo._specs import parse_fixed, parse_priors
from lifezoo.data import datasets
from lifezoo.data.errors import DataError, LifezooError, LifezooWarning, unknown
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.reader import read
from lifezoo.inference import comparison, fitting
from lifezoo.inference.quantities import Target, hazard, life, mean_life, reliability

_COLUMNS = ("time", "event", "censored", "count", "entry", "lower", "upper", "ignore", "decimal")
_FEWEST_TO_CHOOSE = 5


@dataclass(frozen=True)
class FitRequest:
    """The options of `lifezoo fit` that are not about reading the file."""

    family: str | None
    method: str
    priors: list[str]
    fixed: list[str]
    times: list[float]
    draws: int | None
    seed: int


def fit(source: str, options: Mapping[str, Any], request: FitRequest, as_json: bool) -> str:
    """The output of `lifezoo fit`."""
    if request.method not in fitting.METHODS:
        raise LifezooError(unknown("method", request.method, fitting.METHODS))
    priors, fixed = parse_priors(request.priors), parse_fixed(request.fixed)
    if request.family is None and (priors or fixed):
        raise LifezooError("--prior and --fix name one family's parameters, so give --family too.")
    asked: list[Target] = [life(0.1), life(0.5), mean_life()]
    asked += [at(t) for t in dict.fromkeys(request.times) for at in (reliability, hazard)]
    settings = {} if request.draws is None else {"draws": request.draws}

    with _collected() as doubts:
        data = _load(source, options)
        family, ranking = request.family, None
        if family is None:
            family, ranking = _choose(data, request.method)
        result = fitting.fit(data, family, priors, fixed, request.method, request.seed, **settings)
        free = [name for name in result.family.parameters if name not in fixed]
        summary = result.summary([*free, *asked])
        # With no failures, the data support only the claim that life is at least so long.
        lasting = [q for q in asked if not getattr(q, "label", "").startswith("h(")]
        bounds = None if data.failures else result.summary(lasting, kind="lower")["lower"]
    result.warnings = doubts
    if as_json:
        return _json.fit(result, summary, bounds, ranking)
    return _text.fit(source, result, summary, bounds, ranking)


def compare(source: str, options: Mapping[str, Any], as_json: bool) -> str:
    """The output of `lifezoo compare`."""
    with _collected() as doubts:
        data = _load(source, options)
        ranking = comparison.compare(data)
    if as_json:
        return _json.compare(data, ranking, doubts)
    return _text.compare(source, data, ranking, doubts)


def _load(source: str, options: Mapping[str, Any]) -> Lifetimes:
    given = {name: options[name] for name in _COLUMNS if options[name]}
    if source in datasets.names() and not os.path.isfile(source):
        if given:
            raise DataError(
                f"{source} is a bundled data set, so --{next(iter(given))} does not apply."
            )
        return datasets.load(source)
    if not os.path.exists(source):
        raise DataError(
            f"There is no file or data set called {source!r}. The bundled data sets are "
            f"{', '.join(datasets.names())}."
        )
    return read(source, **given)


def _choose(data: Lifetimes, method: str) -> tuple[str, pd.DataFrame | None]:
    """The best family and the ranking, or the Weibull where the data cannot tell."""
    if data.failures == 0:
        if method == "nuts":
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
