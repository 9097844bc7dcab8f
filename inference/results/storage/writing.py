"""What a saved fit holds. docs/saving.md has the format."""

import json
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from lifezoo.common.arrays import Floats
from lifezoo.common.errors import LifezooWarning
from lifezoo.common.writing import PathLike
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.inference.results.storage.covariates import regression_record
from lifezoo.inference.results.storage.families import family_record
from lifezoo.inference.results.storage.priors import prior_records
from lifezoo.inference.target.regression.space import RegressionSpace
from lifezoo.inference.target.space import Space
from lifezoo.models.priors.base import Prior

FORMAT = 2
"""The latest. A fit that needs nothing of it is written in the first, which more releases read."""

COLUMNS = ("lower", "upper", "count", "entry")


def write_fit(
    path: PathLike,
    space: Space,
    data: Lifetimes,
    request: Mapping[str, Any],
    priors: Mapping[str, Mapping[str, Prior]],
    warnings: Iterable[LifezooWarning],
    groups: Any,
    draws: Floats | None,
) -> None:
    """`request` and `priors` are by their keys in the record. `groups` is a tree, or its data."""
    import xarray as xr  # slow to import, as is the container's HDF5

    from lifezoo.inference.results.storage import container

    family = space.whole if space.whole and space.baseline is space else space.baseline.family
    record = {
        "family": family_record(family),
        **request,
        **{key: prior_records(own) for key, own in priors.items()},
        "warnings": [[warning.code, warning.message] for warning in warnings],
        "notes": data.notes,
        "unit": data.unit,
    }
    tree = groups
    if not isinstance(groups, xr.DataTree):
        tree = xr.DataTree.from_dict({name: xr.Dataset(own) for name, own in groups.items()})
    own: dict[str, Any] = {name: ("row", getattr(data, name)) for name in COLUMNS}
    if isinstance(space, RegressionSpace):
        record["regression"], covariates = regression_record(space)
        own |= covariates
    if data.modes:
        record["modes"], own["mode"] = data.modes, ("row", data.mode.codes)
    if data.is_limited:
        own["limit"] = "row", data.limit
    if space.whole:
        record["kept_modes"] = [list(space.family.modes), space.others_act]
    is_plain = len(own) == len(COLUMNS) and not family.recipe and not family.log_intensity
    if draws is not None:
        own["u"] = ("chain", "draw", "parameter"), draws
    tree["lifezoo"] = xr.Dataset(own)
    tree.attrs = {
        "lifezoo_format": 1 if is_plain and not family.name.count("inverted_") else FORMAT,
        "lifezoo_version": version("lifezoo"),
        "lifezoo_fit": json.dumps(record, default=np.generic.item),
    }
    container.write(tree, path)
