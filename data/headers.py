"""What people call the columns of a lifetime table."""

import re
import unicodedata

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
    "entry": "entry entered truncation tl",
    "lower": "lower left lowerbound xl",
    "upper": "upper right upperbound xr y2",
    "start": "start stop tstart tstop time2",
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

DATE_PARTS = ("start_date", "failure_date", "end_date")
# Searched in this order, so "failed or removed" and "end of service" are ends.
_DATE_NAMES = {
    "end_date": (
        r"remov|retire|replace|decommission|uninstall|withdraw|scrap|suspen|censor|follow ?up|"
        r"out of service|as of|(end|ended|stop|stopped|exit|finish|finished|until|out)\b|last$|"
        r"(end|stop)(date|time)|last ?(seen|date|observ|contact|inspect|check|known|report|ok)"
    ),
    "failure_date": r"fail|death|died|broke|breakdown|fault",
    "start_date": (
        r"install|commission|in ?service|into service|start|begin|began|deploy|fitted|entry|"
        r"enrol|purchase|sold|sale|ship|deliver|manufactur|buil[dt]|(in|from)$"
    ),
}
_OTHER_EVENT = re.compile(r"warranty|\b(due|next|plan|schedul|expect|repair|outage|downtime)")
_DATE_WORD = re.compile(r"\w*date|dated|dt|on|timestamp|datetime")


def _words(name: str) -> list[str]:
    """A name's words, without any unit or legend in brackets after them."""
    name = unicodedata.normalize("NFKC", name[:200])
    name = re.sub(r"\(.*?\)|\[.*?\]", " ", name) if name.strip()[:1] not in "([" else name
    # Any sign outside ASCII joins a word: in the wrong code page, half of a Japanese character
    # can be an n or a c, which must not stand alone as a name.
    words = re.findall(
        r"[a-z\d\x80-\U0010ffff]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    )
    return [word for word in words if any(map(str.isalnum, word))]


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


def date_role_of(name: str) -> str | None:
    """The part that its name would give to a column of dates."""
    words = " ".join(word for word in _words(name) if word != "date")
    if _OTHER_EVENT.search(words):
        return None
    return next((p for p, form in _DATE_NAMES.items() if re.search(rf"\b({form})", words)), None)


def names_a_date(name: str) -> bool:
    """Whether a name says that its column holds dates."""
    return any(map(_DATE_WORD.fullmatch, _words(name)))


def names_interval_codes(name: str) -> bool:
    """Whether a status is named as surpyval and brms name theirs, which go with two bounds."""
    return _words(name) in (["c"], ["cens"])


def names_failures(name: str) -> bool:
    """Whether a column of times is named as holding the failures alone."""
    return any(word.startswith("fail") for word in _words(name))


def names_running_time(name: str) -> bool:
    """Whether it is as "running hours": every unit's, unless failure times stand beside it."""
    words = _words(name)
    return "running" in words and any(map(_TIME_WORD.fullmatch, words))


def names_a_count(name: str) -> bool:
    """Whether a name has a word for a number of units."""
    words = {*_words(name)}
    return bool(words & _COUNT_WORDS) and not words & {"serial", "part", "id", "lot", "unit"}
