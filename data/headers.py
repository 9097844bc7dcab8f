"""What people call the columns of a lifetime table."""

import re

_WHOLE_NAMES = {
    "event": "event events status observed failed failure fail dead death died delta",
    "censored": (
        "censored c cens cnsr suspended susp suspension suspensions rightcensored running survivors"
    ),
    "censor": "censor censoring censorcode",
    "count": (
        "count counts quantity qty n frequency freq units number numberunits nounits numunits "
        "nunits numberinstate"
    ),
    "entry": "entry entered truncation",
    "lower": "lower left lowerbound",
    "upper": "upper right upperbound",
    "start": "start stop tstart tstop",
    "failures": "failures",
    "maybe time": "t",
}
_ROLE = {name: role for role, names in _WHOLE_NAMES.items() for name in names.split()}
_TIME_WORD = re.compile(
    r"(life|fu|run|up)?times?|t[tb]f|durations?|life|lifespan|survival|cycles|revolutions|miles|"
    r"mileage|km|kilomet(er|re)s|distance|hrs|(second|minute|hour|day|week|month|year)s"
)
# These name the lifetime in some tables, and a covariate or a date in others.
_MAYBE_TIME_WORD = re.compile(r"age|cycle|hour|day|week|month|year")
_COUNT_WORDS = {"number", "num", "n", "qty", "quantity", "count", "units", "deaths", "removed"}
_FILLERS = {"is", "has", "flag", "indicator", "of", "bound"}


def _words(name: str) -> list[str]:
    """A name's words, without any unit or legend in brackets after them."""
    name = re.sub(r"\(.*?\)|\[.*?\]", " ", name) if name.strip()[:1] not in "([" else name
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def role_of(name: str) -> str | None:
    """The part that a column's name gives it, or None where the name does not say."""
    words = _words(name)
    timed = [w for w in words if _TIME_WORD.fullmatch(w) or _MAYBE_TIME_WORD.fullmatch(w)]
    role = _ROLE.get("".join(word for word in words if word not in (*_FILLERS, *timed)))
    if "status" in words and not {"censor", "censored", "censoring"} & {*words}:
        return "event"
    if not timed:
        return role
    # A name such as "entry age" or "censored time" holds times, of the kind that the rest says.
    if role in ("entry", "lower", "upper", "start", "censored", "censor"):
        return "censored" if role == "censor" else role
    return "time" if any(map(_TIME_WORD.fullmatch, timed)) else "maybe time"


def names_failures(name: str) -> bool:
    """Whether a column of times is named as holding the failures alone."""
    return any(word.startswith("fail") for word in _words(name))


def names_a_count(name: str) -> bool:
    """Whether a name has a word for a number of units."""
    words = {*_words(name)}
    return bool(words & _COUNT_WORDS) and not words & {"serial", "part", "id", "lot", "unit"}
