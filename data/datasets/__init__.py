"""Real data sets, each with its source."""

from importlib import resources

from lifezoo.common.errors import DataError, unknown
from lifezoo.data.lifetimes import Lifetimes
from lifezoo.data.reading.reader import read
from lifezoo.data.reading.repairs import read_repairs

_SOURCES = {
    "air_conditioning": (
        "Hours between failures of an aircraft's air conditioning: Proschan (1963), via Linhart "
        "and Zucchini (1986)."
    ),
    "ball_bearings": (
        "Millions of revolutions to failure of ball bearings: Lieblein and Zelen (1956), via "
        "Lawless (1982)."
    ),
    "generator_fans": (
        "Hours of service of diesel generator fans, most still running: Nelson (1969; 1982, "
        "p. 318), as given with R's survival package and SAS's RELIABILITY procedure."
    ),
    "software_failures": (
        "Thousands of hours to the failures of a software release: Wood (1996), as Singh, Singh "
        "and Yadav print it."
    ),
    "capacitors": (
        "Hours to failure of glass capacitors at two temperatures and four voltages, each test "
        "ending at its fourth failure: Zelen (1959), as given with R's survival package."
    ),
    "insulating_fluid": (
        "Minutes to breakdown of an insulating fluid at four voltages, in kV: Nelson (1972), as "
        "given with R's survival package."
    ),
    "valve_seats": (
        "Days to each replacement of a valve seat in 41 diesel engines: Nelson and Doganaksoy "
        "(1989), as given with R's survival package."
    ),
}
_UNITS = {
    "ball_bearings": "million revolutions",
    "insulating_fluid": "minutes",
    "software_failures": "thousand hours",
    "valve_seats": "days",
}


def names() -> list[str]:
    """The names of the bundled data sets."""
    return list(_SOURCES)


def load(name: str) -> Lifetimes:
    """A bundled data set.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    Lifetimes
        Its `notes` give its source, and its `unit` that of its times. The valve seats are
        `Repairs`.

    Raises
    ------
    DataError
        If there is none of that name.

    Examples
    --------
    >>> import lifezoo as lz
    >>> lz.datasets.load("generator_fans")
    <Lifetimes of 70 units: 12 failed, 58 right-censored>
    """
    if not isinstance(name, str) or name not in _SOURCES:
        raise DataError(unknown("data set", name, _SOURCES))
    with resources.as_file(resources.files(__name__) / f"{name}.csv") as path:
        data = read_repairs(path) if name == "valve_seats" else read(path)
    data.notes, data.unit = (_SOURCES[name],), _UNITS.get(name, "hours")
    return data
