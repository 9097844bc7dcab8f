"""A fit or an average, made again from its file. docs/saving.md has the format."""

import json
import os
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from lifezoo.common.errors import DataError, LifezooError, LifezooWarning, collected_warnings
from lifezoo.common.progress import may_be_slow
from lifezoo.common.writing import PathLike
from lifezoo.data.history import History
from lifezoo.data.lifetimes import Chart, Lifetimes
from lifezoo.data.repairs import Repairs
from lifezoo.inference import fitting
from lifezoo.inference.comparison.averaged_life import AveragedLife, component
from lifezoo.inference.comparison.averaging import Average
from lifezoo.inference.comparison.posteriors import model_lattice, model_posterior
from lifezoo.inference.comparison.ranking import Ranking
from lifezoo.inference.decisions.draws_law import as_nodes
from lifezoo.inference.densities.default_priors import GivenPriors
from lifezoo.inference.densities.model import Model, ModelLikelihood
from lifezoo.inference.methods.nuts.chains import Run
from lifezoo.inference.methods.nuts.fit import from_draws
from lifezoo.inference.methods.nuts.grouped_posterior import posterior_of
from lifezoo.inference.methods.own_estimator import OwnEstimate
from lifezoo.inference.results.fit import Fit
from lifezoo.inference.results.known import Distribution, prior_life
from lifezoo.inference.results.result import Result
from lifezoo.inference.results.solution import Solution
from lifezoo.inference.results.storage import container
from lifezoo.inference.results.storage.covariates import frame_of, space_of
from lifezoo.inference.results.storage.families import family_of
from lifezoo.inference.results.storage.priors import priors_of
from lifezoo.inference.results.storage.writing import COLUMNS, FORMAT, STORED_SCHEMES
from lifezoo.inference.results.uncertain_life import UncertainLife
from lifezoo.inference.results.whole_posterior import WholePosterior
from lifezoo.inference.systems import k_of_n
from lifezoo.models.priors import kinds as kinds


@may_be_slow("Opening the fit")
def load(path: PathLike) -> Result | dict[str, Result]:
    """Open a saved fit, average or distribution, with its data, priors, draws and warnings.

    No code is run from the file, and nothing is sampled again.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Fit, Average, Distribution, PriorLife, System or dict
        Whichever was saved. An analysis saves its `life`, which with `by` is a dict.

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
        if groups := json.loads(tree.attrs["lifezoo_fit"]).get("groups"):
            return {level: _restored(tree[f"group_{i}"]) for i, level in enumerate(groups)}
        return _restored(tree)
    except LifezooError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise DataError(f"{name} is damaged: its record is incomplete ({error!r}).") from None


def _restored(tree: Any) -> Result:
    record = json.loads(tree.attrs["lifezoo_fit"])
    if "parameters" in record:
        return Distribution(family_of(record["family"]), **record["parameters"])
    if model := record.get("prior_life"):
        return prior_life(
            family_of(model["family"]), **model["fixed"], **priors_of(model["priors"])
        )
    if "system" in record:
        needed, parts = record["system"]
        lives = {number: _restored(tree[f"part_{number}"]) for number in {*parts}}
        return k_of_n(needed, *(lives[number] for number in parts))
    view = record.get("regression", record)  # a fit keeps its columns and its condition there
    data, average = _data(record, view.get("columns"), tree["lifezoo"]), record.get("average")
    life: Any = _average(average, data, tree["lifezoo"]) if average else _fit(record, data, tree)
    life.warnings = saved = [LifezooWarning(code, message) for code, message in record["warnings"]]
    if view.get("condition") is not None:
        with collected_warnings() as of_condition:
            life = life.at(view["condition"])
        life.whole.warnings = [w for w in saved if w.args not in [d.args for d in of_condition]]
    if "population" in record:
        with collected_warnings():  # they are among those that were saved
            life = life.over(*record["population"])
    if "kept_modes" in record:
        life = life.of_modes(*record["kept_modes"])
    for warning in life.warnings:
        warning.emit()
    return Average(life.over(None) if average["is_mix"] else life) if average else Fit(life)


def _data(record: dict[str, Any], columns: Any, arrays: Any) -> Lifetimes:
    lower, upper, count, entry = (arrays[name].to_numpy() for name in COLUMNS)
    mode = None
    if "modes" in record:
        mode = np.array([*record["modes"], None], object)[arrays["mode"].to_numpy()]
    data = Lifetimes.from_intervals(lower, upper, count, entry, None, mode, arrays.get("limit"))
    data.notes, data.unit = tuple(record["notes"]), record["unit"]
    data.warranty = record.get("warranty", np.inf)
    if "is_withdrawn" in arrays:
        data.is_withdrawn = arrays["is_withdrawn"].to_numpy()
    if "scheme" in record:
        data.scheme = STORED_SCHEMES[record["scheme"][0]](**record["scheme"][1])
    if "elapsed" in arrays:
        data.elapsed = arrays["elapsed"].to_numpy()
    if "chart" in record:
        data.chart = Chart(**record["chart"])
    if "weight" in arrays:
        data.weight = arrays["weight"].to_numpy()
    if columns:
        data.covariates = frame_of(columns, arrays)
    if "steps" in record:
        path, firsts, start, stop = (
            arrays[k].to_numpy() for k in ("path", "path_first", "step_start", "step_stop")
        )
        data.history = History(
            path, firsts, start, stop, frame_of(record["steps"], arrays, "step_covariate")
        )
    if "is_repairs" in record:
        return Repairs.restored(data, *(arrays[k].to_numpy() for k in ("machine", "since", "age")))
    return data


def _likelihood(record: dict[str, Any], data: Lifetimes) -> ModelLikelihood:
    """A model's likelihood, in the coordinates that the record's draws and priors have."""
    family, fixed = family_of(record["family"]), record["fixed"]
    if "regression" not in record:
        return Model(family, fixed=fixed).likelihood(data)
    if isinstance(data, Repairs) and family.repair:
        data = data.under(family.repair.kind)
    space = space_of(record["regression"], data, family, fixed)
    return ModelLikelihood(Model.of(space), space, space.sample)


def _fit(record: dict[str, Any], data: Lifetimes, tree: Any) -> UncertainLife:
    likelihood, u = _likelihood(record, data), tree["lifezoo"].get("u")
    # The priors as they were used, so that a later change of the defaults changes nothing.
    priors, seed, options = priors_of(record["priors"]), record["seed"], record["options"]
    solution: Solution
    if "own_estimate" in record:
        solution = OwnEstimate(likelihood, record["method"], np.array(record["own_estimate"]))
    elif record["method"] == "nuts":
        run = Run.restored(u.to_numpy(), tree["sample_stats"].to_dataset())
        solution = from_draws(likelihood, priors, seed, run)
    else:
        solution = fitting.run(record["method"], likelihood, priors, seed, options).solution
    if u is not None:
        cast(WholePosterior, solution).chains = u.to_numpy()
    solution.request, solution.given_priors = (seed, options), priors_of(record["given_priors"])
    return UncertainLife.of(solution)


def _average(record: dict[str, Any], data: Lifetimes, arrays: Any) -> AveragedLife:
    likelihoods, components = {}, []
    for number, saved in enumerate(record["models"]):
        likelihoods[saved["name"]] = likelihood = _likelihood(saved, data)
        given, u = priors_of(saved["given_priors"]), arrays.get(f"u_{number}")
        model = replace(
            Model.of(likelihood.space), priors=GivenPriors(given, saved["set_of_priors"])
        )
        likelihood.model = replace(model, is_sampled=u is not None)
        posterior = posterior_of(likelihood, priors_of(saved["priors"]))
        likelihood.cache[model_posterior.__name__] = posterior
        if u is not None:
            posterior.settle_among(u.to_numpy()[None])
        mixing = model_lattice(likelihood) if u is None else as_nodes(u.to_numpy())
        components.append(component(saved["name"], saved["weight"], likelihood, mixing))
    table = pd.DataFrame(**record["ranking"]).rename_axis("family")
    kept = {key: record[key] for key in ("weighted_by", "remedies", "refutations")}
    return AveragedLife(
        components, [], ranking=Ranking(table, record["criterion"], likelihoods, ()), **kept
    )
