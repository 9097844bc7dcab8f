"""A fit, made again from its file. docs/saving.md has the format."""

import json
import os
from typing import Any

import numpy as np

from lifezoo.common.errors import DataError, LifezooError, LifezooWarning, collected_warnings
from lifezoo.common.progress import may_be_slow
from lifezoo.common.writing import PathLike
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference import fitting
from lifezoo.inference.methods.nuts.chains import Run
from lifezoo.inference.methods.nuts.fit import from_draws
from lifezoo.inference.methods.quadrature import QuadratureFit
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.regression_text import condition_warnings
from lifezoo.inference.results.storage import container
from lifezoo.inference.results.storage.covariates import space_of
from lifezoo.inference.results.storage.families import family_of
from lifezoo.inference.results.storage.priors import priors_of
from lifezoo.inference.results.storage.writing import COLUMNS, FORMAT
from lifezoo.inference.target.likelihood import Likelihood, Sample
from lifezoo.inference.target.space import Space
from lifezoo.models.priors import kinds as kinds


@may_be_slow("Opening the fit")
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
    lower, upper, count, entry = (tree["lifezoo"][name].to_numpy() for name in COLUMNS)
    arrays, mode = tree["lifezoo"], None
    if "modes" in record:
        mode = np.array([*record["modes"], None], object)[arrays["mode"].to_numpy()]
    data = Lifetimes.from_intervals(lower, upper, count, entry, None, mode, arrays.get("limit"))
    data.notes, data.unit = tuple(record["notes"]), record["unit"]
    family, fixed, condition = family_of(record["family"]), record["fixed"], None
    if "regression" in record:
        space, condition = space_of(record["regression"], tree["lifezoo"], data, family, fixed)
        likelihood = Likelihood(space, space.sample)
    else:
        likelihood = Likelihood(Space(family, fixed), Sample(data))
    # The priors as they were used, so that a later change of the defaults changes nothing.
    priors, seed, options = priors_of(record["priors"]), record["seed"], record["options"]
    fit: Fit
    if record["method"] == "nuts":
        u, statistics = tree["lifezoo"]["u"].to_numpy(), tree["sample_stats"].to_dataset()
        fit = from_draws(likelihood, priors, seed, Run.restored(u, statistics))
        fit.request = seed, options
    else:
        fit = fitting.run(record["method"], likelihood, priors, seed, options)
    if isinstance(fit, QuadratureFit):
        fit.chains = tree["lifezoo"]["u"].to_numpy()
    fit.given_priors = priors_of(record["given_priors"])
    fit.warnings = [LifezooWarning(code, message) for code, message in record["warnings"]]
    if condition is not None:
        with collected_warnings():
            fit = fit.at(condition.values)
        of_this = [doubt.args for doubt in condition_warnings(space.at(condition))]
        fit.whole.warnings = [doubt for doubt in fit.warnings if doubt.args not in of_this]
    if "kept_modes" in record:
        fit = fit.of_modes(*record["kept_modes"])
    for warning in fit.warnings:
        warning.emit()
    return fit
