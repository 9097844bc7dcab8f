"""The pieces of a message. Text from a file reaches one only through `quoted`."""

from collections.abc import Iterable
from numbers import Rational, Real

LONGEST_PATH = 400
_LONGEST = 80
_MOST_LISTED = 12


def quoted(text: object, longest: int = _LONGEST) -> str:
    """Text in quotes, cut short, with whatever could drive a terminal written as an escape."""
    whole = str(text)
    return repr(whole if len(whole) <= longest else whole[:longest] + "...")


def label(value: object) -> str:
    """The name of a level or of a mode. The number 2.0 is called 2."""
    is_number = isinstance(value, Real) and not isinstance(value, Rational)
    return f"{value:.15g}" if is_number else str(value)


def listed(texts: Iterable[object]) -> str:
    """The first few texts, each quoted."""
    every = list(texts)
    shown, rest = ", ".join(map(quoted, every[:_MOST_LISTED])), len(every) - _MOST_LISTED
    return f"{shown} and {rest} more" if rest > 0 else shown


def joined(names: Iterable[str]) -> str:
    """Our own words as a list: "a, b and c"."""
    *first, last = [*names] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def option(keyword: str, value: str | None = None) -> str:
    """A keyword of `read`, with the command's flag for it."""
    flag = "--" + keyword.replace("_", "-")
    return f"{keyword} ({flag})" if value is None else f"{keyword}={value!r} ({flag} {value})"


def and_more(total: int) -> str:
    """The end of a message that names the first of `total` faults."""
    return f" The same holds for {total - 1} more." if total > 1 else ""
