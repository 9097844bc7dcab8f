"""The errors and the warning class that every layer shares."""

import os
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class LifezooError(ValueError):
    """A request that lifezoo refuses. The message names the cause."""


class DataError(LifezooError):
    """Observations that are malformed or ambiguous."""


class ImproperPosteriorError(LifezooError):
    """A posterior with infinite mass, which has no means and no intervals."""


class NoEstimateError(LifezooError):
    """An estimate that does not exist: no finite maximum, or an expectation that diverges."""


class LifezooWarning(UserWarning):
    """A reason to doubt a result.

    Parameters
    ----------
    code : str
        A stable name for the kind of doubt. It is kept as an attribute.
    message : str
        The cause and the remedy, in plain words. It is kept too.
    """

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message

    def emit(self) -> None:
        """Raise this as a Python warning, attributed to the line that called lifezoo."""
        package = os.path.dirname(os.path.dirname(__file__)) + os.sep
        warnings.warn(self, stacklevel=2, skip_file_prefixes=(package,))


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not one of `known`."""
    choices = list(known)
    close = get_close_matches(str(name).lower(), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(choices)}."
