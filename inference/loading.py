"""What a saved fit holds, and how a fit is made from that again. docs/saving.md has the format."""

import json
import os
from collections.abc import Mapping
from dataclasses import fields
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from lifezoo.common.errors import DataError, LifezooError, LifezooWarning
from lifezoo.common.writing import PathLike, writable
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference import fitting
from lifezoo.inference.methods.nuts.chains import Run
from lifezoo.inference.methods.nuts.fit import from_draws
from lifezoo.inference.methods.quadrature import QuadratureFit
from lifezoo.inference.results.bayes_fit import BayesFit
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.posterior_fit import PosteriorFit
from lifezoo.inference.results.storage import container
from lifezoo.inference.results.storage.families import family_of, family_record
from lifezoo.inference.target.likelihood import Likelihood, Sample
from lifezoo.inference.target.space import Space
from lifezoo.models.priors import kinds as kinds
from lifezoo.models.priors.base import Prior

FORMAT = 1

_COLUMNS = ("lower", "upper", "count", "entry")
_PRIORS = {
    name: kind
    for name, kind in vars(kinds).items()
    if isinstance(kind, type) and issubclass(kind, Prior)
}


def save(fit: Fit, path: PathLike) -> None:
    """As `Fit.save`."""
    writable(path)
    seed, options = fit._request
    record = {
        "family": family_record(fit.family),
        "method": fit.method,
        "seed": seed,
        "options": options,
        "fixed": fit.fixed,
        "priors": _prior_records(fit.priors),
        "given_priors": _prior_records(fit._given if isinstance(fit, BayesFit) else {}),
        "warnings": [[warning.code, warning.message] for warning in fit.warnings],
        "notes": fit.data.notes,
        "unit": fit.data.unit,
    }
    own = {name: ("row", getattr(fit.data, name)) for name in _COLUMNS}
    tree = xr.DataTree()
    if isinstance(fit, PosteriorFit):
        tree = fit.to_idata(log_likelihood=fit._pointwise_fits)
        own["u"] = (("chain", "draw", "parameter"), fit._draws)  # type: ignore[assignment]
    else:
        tree["estimates"] = xr.Dataset({name: fit._point(name) for name in fit._free})
    tree["lifezoo"] = xr.Dataset(own)
    tree.attrs = {
        "lifezoo_format": FORMAT,
        "lifezoo_version": version("lifezoo"),
        "lifezoo_fit": json.dumps(record, default=np.generic.item),
    }
    container.write(tree, path)


def load(path: PathLike) -> Fit:
    """Open a fit that `Fit.save` wrote, with its data, priors, draws and warnings.

    No code is run from the file, and nothing is sampled again.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Fit

    Raises
    ------
    DataError
        If the file is damaged, is not a saved fit, or needs a later release.

    Examples
    --------
    >>> import lifezoo as lz
    >>> fit = lz.fit([10, 20, 30, 40], "exponential", method="mle")  # lam = 4/100
    >>> fit.save("fit.nc")
    >>> round(lz.load("fit.nc").estimate("lam"), 4)
    0.04
    """
    tree, name = container.read(path), repr(os.fspath(path))
    try:
        if tree.attrs["lifezoo_format"] > FORMAT:
            raise DataError(
                f"{name} has format {tree.attrs['lifezoo_format']}, and this lifezoo reads up to "
                f"{FORMAT}. Upgrade lifezoo to open it."
            )
        return _restored(json.loads(tree.attrs["lifezoo_fit"]), tree)
    except LifezooError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise DataError(f"{name} is damaged: its record is incomplete ({error!r}).") from None


def _restored(record: dict[str, Any], tree: Any) -> Fit:
    lower, upper, count, entry = (tree["lifezoo"][name].to_numpy() for name in _COLUMNS)
    data = Lifetimes.from_intervals(lower, upper, count, entry)
    data.notes, data.unit = tuple(record["notes"]), record["unit"]
    likelihood = Likelihood(Space(family_of(record["family"]), record["fixed"]), Sample(data))
    # The priors as they were used, so that a later change of the defaults changes nothing.
    priors, seed, options = _priors(record["priors"]), record["seed"], record["options"]
    fit: Fit
    if record["method"] == "nuts":
        u, statistics = tree["lifezoo"]["u"].to_numpy(), tree["sample_stats"].to_dataset()
        fit = from_draws(likelihood, priors, seed, Run.restored(u, statistics))
        fit._request = seed, options
    else:
        fit = fitting.run(record["method"], likelihood, priors, seed, options)
    if isinstance(fit, QuadratureFit):
        fit._draws = tree["lifezoo"]["u"].to_numpy()
    if isinstance(fit, BayesFit):
        fit._given = _priors(record["given_priors"])
    fit.warnings = [LifezooWarning(code, message) for code, message in record["warnings"]]
    for warning in fit.warnings:
        warning.emit()
    return fit


def _prior_records(priors: Mapping[str, Prior]) -> dict[str, Any]:
    for prior in priors.values():
        if type(prior) not in _PRIORS.values():
            raise LifezooError(f"Only lifezoo's own priors can be saved, not {prior!r}.")
    return {
        name: [type(prior).__name__, {f.name: getattr(prior, f.name) for f in fields(prior)}]
        for name, prior in priors.items()
    }


def _priors(records: dict[str, Any]) -> dict[str, Prior]:
    return {name: _PRIORS[kind](**arguments) for name, (kind, arguments) in records.items()}
