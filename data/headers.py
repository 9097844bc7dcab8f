"""What people call the columns of a lifetime table."""

import re

_WHOLE_NAMES = {
    "event": "event events status observed failed failure fail dead death died delta",
    "censored": "censored c cens cnsr suspended susp suspension",
    "censor": "censor censoring censorcode",
    "count": "count counts quantity qty n frequency freq units number",
    "entry": "entry entered truncation",
    "lower": "lower left lowerbound",
    "upper": "upper right upperbound",
    "start": "start stop tstart tstop",
    "failures": "failures",
    "suspensions": "suspensions rightcensored",
    "time": "t",
}
_ROLE = {name: role for role, names in _WHOLE_NAMES.items() for name in names.split()}
_TIME_WORD = re.compile(
    r"(life|fu)?times?|ttf|durations?|life|lifespan|age|cycles|revolutions|miles|mileage|km|"
    r"kilomet(er|re)s|distance|hrs|(second|minute|hour|day|week|month|year)s"
)
_FILLERS = {"is", "has", "flag", "indicator", "of", "bound"}


def role_of(name: str) -> str | None:
    """The part that a column's name gives it, or None where the name does not say."""
    name = re.sub(r"\(.*?\)|\[.*?\]", " ", name) if name.strip()[:1] not in "([" else name
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    rest = [word for word in words if word not in _FILLERS and not _TIME_WORD.fullmatch(word)]
    role = _ROLE.get("".join(rest))
    if not any(map(_TIME_WORD.fullmatch, words)):
        return role
    # A name such as "entry age" or "failure time" holds times, of the kind that the rest says.
    if role in ("entry", "lower", "upper", "start"):
        return role
    return "suspensions" if role in ("censored", "censor", "suspensions") else "time"
