"""What a saved fit holds. docs/saving.md has the format."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from importlib.metadata import version
from typing import Any, cast

import numpy as np

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooWarning
from lifezoo.common.writing import PathLike
from lifezoo.data.lifetimes import Lifetimes, shareable_notes
from lifezoo.data.repairs import Repairs
from lifezoo.data.schemes import life_tests
from lifezoo.data.schemes.base import Scheme
from lifezoo.data.schemes.field import PeriodicInspection
from lifezoo.inference.densities.space import Space
from lifezoo.inference.lives.life import Life
from lifezoo.inference.lives.mix import MixedLife
from lifezoo.inference.lives.regression import life_of
from lifezoo.inference.results.storage.covariates import (
    as_plain,
    condition_record,
    has_later_terms,
    regression_record,
    used_columns,
)
from lifezoo.inference.results.storage.families import family_record, has_knots
from lifezoo.inference.results.storage.priors import prior_records
from lifezoo.models.family import Family
from lifezoo.models.priors import kinds as prior_kinds
from lifezoo.models.priors.base import Prior

FORMAT = 3
"""The latest format. A fit is written in the earliest that holds it, which more releases read."""

STORED_SCHEMES = {
    kind.__name__: kind
    for kind in (*vars(life_tests).values(), PeriodicInspection)
    if isinstance(kind, type) and issubclass(kind, Scheme)
}
"""The schemes that are made of numbers alone, and so go into a file with their data."""

COLUMNS = ("lower", "upper", "count", "entry")


def model_record(
    space: Space, priors: Mapping[str, Prior], given: Mapping[str, Prior]
) -> dict[str, Any]:
    """A model's family, fixed values, priors and any regression."""
    record = {"family": family_record(space.baseline.family), "fixed": space.fixed}
    record |= {"priors": prior_records(priors), "given_priors": prior_records(given)}
    if regression := life_of(space).regression:
        record["regression"] = regression_record(regression)
    return record


def fit_tree(
    life: Life,
    data: Lifetimes,
    model: Mapping[str, Any],
    warnings: Iterable[LifezooWarning],
    groups: Any,
    draws: Floats | None,
) -> Any:
    """A fit's file, from the record of its model and method. `groups` is a tree, or its data."""
    record, arrays = _data_record([life], data, warnings)
    record, family = record | dict(model), life.space.baseline.family
    is_plain = arrays.keys() <= {*COLUMNS, "elapsed"} and not (
        family.recipe or family.log_intensity
    )
    number = 1 if is_plain and "inverted_" not in family.name else 2
    if "regression" in record:  # where format 2 has them
        record["regression"] |= {key: record.pop(key) for key in ("columns", "condition")}
    if _is_beyond_format_2(record, arrays, life.space):
        number = FORMAT
    if draws is not None:
        arrays["u"] = ("chain", "draw", "parameter"), draws
    return _tree(number, record, arrays, groups)


def _is_beyond_format_2(record: dict[str, Any], arrays: dict[str, Any], space: Space) -> bool:
    """Whether a fit holds anything that a release which reads up to format 2 would misread."""
    keys = {"warranty", "population", "is_withdrawn", "weight", "own_estimate", "resamples"}
    keys |= {"steps", "is_repairs"}
    kinds = {kind for kind, _ in record["priors"].values()}
    return bool(
        keys & {*record, *arrays, *record["options"]}
        or record["method"] == "mps"
        or "duration" in (record.get("regression", {}).get("condition") or ())
        or not all(hasattr(prior_kinds, kind) for kind in kinds)
        or space.mode_effects
        or has_knots(space.baseline.family)
        or has_later_terms(space)
    )


def average_tree(
    lives: list[Life],
    data: Lifetimes,
    average: Mapping[str, Any],
    warnings: Iterable[LifezooWarning],
    draws: Mapping[str, Any],
) -> Any:
    """An average's file, from each model's life, the average's own record and any draws."""
    record, arrays = _data_record(lives, data, warnings)
    return _tree(FORMAT, record | {"average": average}, arrays | dict(draws), {})


def distribution_tree(family: Family, values: Mapping[str, float]) -> Any:
    """A plain distribution's file."""
    return _tree(FORMAT, {"family": family_record(family), "parameters": values}, {}, {})


def prior_tree(space: Space, priors: Mapping[str, Prior]) -> Any:
    """The file of a life that has priors and no data."""
    return _tree(FORMAT, {"prior_life": model_record(space, priors, {})}, {}, {})


def system_tree(needed: int, parts: list[int], trees: list[Any]) -> Any:
    """A system's file: how many parts must work, and which of the child trees each part is."""
    tree = _tree(FORMAT, {"system": [needed, parts]}, {}, {})
    for number, child in enumerate(trees):
        tree[f"part_{number}"] = child
    return tree


def _data_record(
    lives: list[Life], data: Lifetimes, warnings: Iterable[LifezooWarning]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The record and the arrays of the data that these lives use, and of their view."""
    record: dict[str, Any] = {
        "warnings": [[warning.code, warning.message] for warning in warnings],
        "notes": shareable_notes(data),
        "unit": data.unit,
    }
    arrays: dict[str, Any] = {name: ("row", getattr(data, name)) for name in COLUMNS}
    if regressions := [space for life in lives if (space := life_of(life.space).regression)]:
        record["columns"], covariates = used_columns(regressions, data.covariates)
        record["condition"], arrays = condition_record(lives[0].condition), arrays | covariates
    if (history := data.history) and any(space.paths for space in regressions):
        record["steps"], steps = used_columns(
            regressions, history.covariates, "step_covariate", "step"
        )
        arrays |= steps | {
            "path": ("row", history.path),
            "path_first": ("path_end", history.firsts),
        }
        arrays |= {"step_start": ("step", history.start), "step_stop": ("step", history.stop)}
    if isinstance(data, Repairs):
        record["is_repairs"] = True
        arrays |= {name: ("row", getattr(data, name)) for name in ("machine", "since", "age")}
    if data.modes:
        record["modes"], arrays["mode"] = data.modes, ("row", data.mode.codes)
    if data.is_limited:
        arrays["limit"] = "row", data.limit
    if data.is_withdrawn is not None and (data.is_withdrawn & ~data.event).any():
        arrays["is_withdrawn"] = "row", data.is_withdrawn
    if type(data.scheme) in STORED_SCHEMES.values():
        record["scheme"] = [type(data.scheme).__name__, asdict(data.scheme)]
    if data.elapsed is not None:
        arrays["elapsed"] = "row", data.elapsed
    if data.chart:  # the lots' names are not kept
        record["chart"] = data.chart._replace(lots="", shift=0.0)._asdict()
    if data.weight is not None:
        arrays["weight"] = "row", data.weight
    if np.isfinite(data.warranty):
        record["warranty"] = data.warranty
    if (rows := lives[0].population) is not None:
        cells = {str(name): [*map(as_plain, cells)] for name, cells in rows.items()}
        record["population"] = [cells, np.exp(cast(MixedLife, lives[0]).log_shares).tolist()]
    if lives[0].modes:
        record["kept_modes"] = [list(lives[0].modes), lives[0].others_remove]
    return record, arrays


def groups_tree(column: str, trees: Mapping[str, Any]) -> Any:
    """The trees of the groups' lives, by their values of a column, as the children of one."""
    tree = _tree(FORMAT, {"by": column, "groups": list(trees)}, {}, {})
    for number, child in enumerate(trees.values()):
        tree[f"group_{number}"] = child
    return tree


def write(tree: Any, path: PathLike) -> None:
    """Write any of these trees as a file."""
    from lifezoo.inference.results.storage import container  # HDF5 is slow to import

    container.write(tree, path)


def _tree(number: int, record: dict[str, Any], arrays: dict[str, Any], groups: Any) -> Any:
    import xarray as xr  # slow to import

    tree = groups
    if not isinstance(groups, xr.DataTree):
        tree = xr.DataTree.from_dict({name: xr.Dataset(group) for name, group in groups.items()})
    tree["lifezoo"] = xr.Dataset(arrays)
    tree.attrs = {
        "lifezoo_format": number,
        "lifezoo_version": version("lifezoo"),
        "lifezoo_fit": json.dumps(record, default=np.generic.item),
    }
    return tree
