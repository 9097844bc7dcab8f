"""The data that an analysis or a command names: a file, a data set, a frame or `Lifetimes`."""

import inspect
import io
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from lifezoo._analysis.output_files import refuse_copies
from lifezoo._outputs import text
from lifezoo.common.errors import DataError, LifezooError, LifezooWarning, collected_warnings
from lifezoo.common.wording import LONGEST_PATH, as_typed, counted, option, quoted
from lifezoo.data import datasets
from lifezoo.data.covariates.cells import find_column
from lifezoo.data.history import Profile
from lifezoo.data.lifetimes import Lifetimes, revised, rows_of, under_profile
from lifezoo.data.reading.cells.frames import frame_table, is_frame
from lifezoo.data.reading.columns.selection import rows_where
from lifezoo.data.reading.files.sources import read_source
from lifezoo.data.reading.reader import as_conditions, as_lifetimes, read, read_steps
from lifezoo.data.rounding import unrounded
from lifezoo.data.warranty import under_warranty
from lifezoo.inference.earlier_fit import of_new_design
from lifezoo.inference.results.result import uncertain
from lifezoo.inference.results.uncertain_life import UncertainLife

READING = tuple(inspect.signature(read).parameters)[1:]
"""The keywords of `read`."""


def name_of(source: object) -> str:
    """What the output calls a source."""
    if not isinstance(source, str | os.PathLike):
        return "the data"
    return "standard input" if source == "-" else os.fsdecode(source)


@contextmanager
def reading(
    source: Any,
    given: Mapping[str, Any],
    outputs: Mapping[str, str],
    covariates: Sequence[str] = (),
    reader: Callable[..., Lifetimes] = read,
) -> Iterator[tuple[Lifetimes, list[LifezooWarning]]]:
    """The data, and all warnings. A later refusal says what was read, which is often its cause.

    `outputs` are the files that will be written, none of which may be what is piped in.
    """
    with collected_warnings() as doubts:
        data = _load(source, dict(given), outputs, covariates, reader)
        if data.repair and reader is read:
            command = as_typed("lifezoo.analyse_repairs", "`lifezoo repairs`")
            raise DataError(f"These are histories of repairs, so give them to {command}.")
        said = text.with_warnings(text.reading(name_of(source), data)[:-1], doubts)
        try:
            yield data, doubts
        except LifezooError as refusal:
            if not _is_bundled(source):  # which holds no surprise
                refusal.add_note(said)
            raise


def _is_bundled(source: object) -> bool:
    return isinstance(source, str) and source in datasets.names() and not os.path.isfile(source)


def _load(
    source: Any,
    given: dict[str, Any],
    outputs: Mapping[str, str],
    covariates: Sequence[str],
    reader: Callable[..., Lifetimes],
) -> Lifetimes:
    if _is_bundled(source):
        return _amended(datasets.load(source), given, covariates, f"{source} is a bundled data set")
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise DataError("Standard input is closed. Pipe the data in, or name a file.")
        content, _ = read_source(getattr(sys.stdin, "buffer", sys.stdin))
        source = io.BytesIO(content.encode() if isinstance(content, str) else content)
        source.name = "<stdin>"
        refuse_copies(source.getvalue(), outputs)
    elif isinstance(source, str) and not os.path.exists(os.path.expanduser(source)):
        raise DataError(
            f"There is no file or data set called {quoted(source, LONGEST_PATH)}. The bundled "
            f"data sets are {', '.join(datasets.names())}."
        )
    if not (isinstance(source, str | os.PathLike) or is_frame(source) or hasattr(source, "read")):
        data = as_lifetimes(source)
        return _amended(data, given, covariates, "These data have been read already")
    more = given.pop("covariates", ())
    more = [more] if isinstance(more, str) else more
    covariates = [name for name in covariates if reader is read or name != "id"]
    return reader(source, covariates=[*covariates, *more], **given)


def _amended(
    data: Lifetimes, given: dict[str, Any], covariates: Sequence[str], cause: str
) -> Lifetimes:
    """The data under the reading options that need no table. Any other option is refused."""
    for name in given if data.repair else ():
        if given[name] not in (None, False):
            raise DataError(f"{cause}, so {option(name)} does not apply.")
    if data.repair:
        return data
    if (steps := given.pop("profile", None)) is not None:
        data = under_profile(data, Profile.of(read_steps(steps), data.unit))
    if data.covariates.shape[1] and (conditions := as_conditions(given.pop("where", None))):
        table = frame_table(data.covariates)
        notes, data = data.notes, rows_of(data, rows_where(table, conditions))
        data.notes = (*notes, *table.notes)
    if given.pop("drop_missing", False):
        names = [find_column(name, data.covariates.columns) for name in covariates]
        missing = data.covariates[names].isna().any(axis=1).to_numpy()
        notes, data = data.notes, rows_of(data, ~missing)
        data.notes = (*notes, f"Left out {counted(missing.sum(), 'row')} with a missing value.")
    if (mode := given.pop("mode", None)) is not None and not data.modes:
        name = find_column(mode, data.covariates.columns)
        labels = data.covariates[name].astype(object).where(data.event, None)
        others = data.covariates.drop(columns=name)
        data = revised(data, data.lower, data.upper, mode=labels.to_numpy(), covariates=others)
    if (way := given.pop("rounded", None)) is not None:
        data = unrounded(data, way)
    if (age := given.pop("warranty", None)) is not None:
        data = under_warranty(data, age)
    for name in given:
        raise DataError(f"{cause}, so {option(name)} does not apply.")
    return data


def saved_life(source: Any) -> UncertainLife:
    """The life of a fit or of its file, whose warnings it keeps and does not raise."""
    if isinstance(source, str | os.PathLike):
        from lifezoo.inference.loading import load  # HDF5 is slow to import

        with collected_warnings():
            life = load(source)
        if isinstance(life, dict):
            raise LifezooError(
                f"{quoted(source, LONGEST_PATH)} holds a life for each of several groups. Save one "
                f"group's, by choosing its rows with {option('where')}."
            )
        return of_new_design(uncertain(life))
    return uncertain(source)
