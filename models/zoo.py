"""The named families, and the look-up of any family by name."""

import copyreg
import pickle
import re
from dataclasses import replace
from typing import Any

import cloudpickle
from pytensor.scalar import log

from lifezoo._engine.special.logspace import log_x_less_log1p
from lifezoo.common.errors import LifezooError, unknown
from lifezoo.models import baselines
from lifezoo.models.family import Family
from lifezoo.models.generators import EXPONENTIATED, EXTENDED, LOGARITHMIC, MARSHALL_OLKIN, generate
from lifezoo.models.parameters import RATE

_REGISTERED: dict[str, Family] = {}


def families() -> list[str]:
    """The names of the registered families."""
    return list(_REGISTERED)


def family(name: str | Family) -> Family:
    """Look up a family.

    Parameters
    ----------
    name : str or Family
        A registered name or alias, in any letter case, or a generator's name before one, as in
        ``"marshall_olkin_weibull"``.

    Returns
    -------
    Family

    Raises
    ------
    LifezooError
        If no family has that name.

    Examples
    --------
    >>> import lifezoo as lz
    >>> lz.family("MOEED").name
    'marshall_olkin_exponential'
    """
    if isinstance(name, Family):
        return name
    found = _find(name, _REGISTERED) if isinstance(name, str) else None
    if found is None:
        own = "One of your own needs lifezoo.register first, which the command runs from --define."
        raise LifezooError(f"{unknown('family', name, _REGISTERED)} {own}")
    return found


def shipped(name: str) -> Family | None:
    """The family that this name has in every process, whatever a user has registered."""
    return _find(name, _SHIPPED)


def register(new: Family) -> Family:
    """Make a family known by name to `fit`, `compare`, `observe` and `lifezoo.models`.

    Parameters
    ----------
    new : Family
        From `define_family` or a generator.

    Returns
    -------
    Family
        The same one. It stays registered until the process ends.

    Raises
    ------
    LifezooError
        If it is not a family, or its name or an alias belongs to another.
    """
    if not isinstance(new, Family):
        raise LifezooError(f"Only a family can be registered, not {new!r}.")
    for name in (new.name, *new.aliases):
        if _registered(_key(name), _REGISTERED) not in (None, new):
            raise LifezooError(f"The name {name!r} belongs to another family. Choose a new one.")
    _REGISTERED[new.name] = new
    return new


def exponentiated(baseline: str | Family) -> Family:
    """The family with F = F₀^alpha, where F₀ is the baseline's cdf.

    Parameters
    ----------
    baseline : str or Family

    Returns
    -------
    Family
        Its parameters are `alpha`, or `alpha2` if that is taken, and then the baseline's.

    Examples
    --------
    >>> import lifezoo as lz
    >>> d = lz.distribution(lz.exponentiated("lomax"), alpha=3, k=1, scale=10)
    >>> round(d.cdf(10), 6)  # (1/2)³
    0.125
    """
    return generate(EXPONENTIATED, family(baseline))


def marshall_olkin(baseline: str | Family) -> Family:
    """The family with S = alpha·S₀ / (1 − (1−alpha)·S₀), where S₀ is the baseline's survival.

    Parameters
    ----------
    baseline : str or Family

    Returns
    -------
    Family
        Its parameters are `alpha`, or `alpha2` if that is taken, and then the baseline's.
    """
    return generate(MARSHALL_OLKIN, family(baseline))


def logarithmic(baseline: str | Family) -> Family:
    """The family with S = ln(1 − (1−p)·S₀) / ln p, where S₀ is the baseline's survival.

    Parameters
    ----------
    baseline : str or Family

    Returns
    -------
    Family
        Its parameters are `p` in (0, 1), or `p2` if that is taken, and then the baseline's.
    """
    return generate(LOGARITHMIC, family(baseline))


def extended(baseline: str | Family) -> Family:
    """The family with H = (1 + H₀)^alpha − 1, where H₀ is the baseline's cumulative hazard.

    Parameters
    ----------
    baseline : str or Family

    Returns
    -------
    Family
        Its parameters are `alpha`, or `alpha2` if that is taken, and then the baseline's.
    """
    return generate(EXTENDED, family(baseline))


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _registered(key: str, among: dict[str, Family]) -> Family | None:
    matches = (f for f in among.values() if key in map(_key, (f.name, *f.aliases)))
    return next(matches, None)


def _find(name: str, among: dict[str, Family]) -> Family | None:
    key = _key(name)
    if found := _registered(key, among):
        return found
    for generator in (EXPONENTIATED, MARSHALL_OLKIN, LOGARITHMIC, EXTENDED):
        rest = key.removeprefix(_key(generator.name))
        if rest != key and (baseline := _find("gamma" if rest == "gammak" else rest, among)):
            return generate(generator, baseline)
    return None


def _pickled(own: Family) -> tuple[Any, ...]:
    """A shipped family goes by its name. Any other has functions that only cloudpickle can take."""
    if shipped(own.name) is own:
        return shipped, (own.name,)
    return _unpickled, (cloudpickle.dumps(own.__getstate__()),)


def _unpickled(definition: bytes) -> Family:
    return Family(**pickle.loads(definition))


copyreg.pickle(Family, _pickled)


def _name(generated: Family, name: str, *aliases: str, elsewhere: dict[str, str]) -> None:
    register(replace(generated, name=name, aliases=aliases, elsewhere=elsewhere))


_gamma_of_shape_two = Family(
    "gamma(2, lam)",
    "S = (1 + lam·t)·exp(−lam·t)",
    {"lam": RATE},
    log_H=lambda log_t, lam: log_x_less_log1p(log(lam) + log_t),
)

for _baseline in baselines.BASELINES:
    register(_baseline)

_DEY, _EL_DAMCESE = "Dey and Maiti (2011)", "El-Damcese and Ramadan (2015)"

_name(
    exponentiated("exponential"),
    "generalized_exponential",
    "GE",
    "EED",
    elsewhere={
        "SciPy": "exponweib(a=alpha, c=1, scale=1/lam)",
        _DEY: "alpha = α, lam = θ",
        _EL_DAMCESE: "alpha = β, lam = α",
    },
)
_name(
    exponentiated("weibull"),
    "exponentiated_weibull",
    elsewhere={"SciPy": "exponweib(a=alpha, c=k, scale=scale)"},
)
_name(
    exponentiated("rayleigh"),
    "exponentiated_rayleigh",
    elsewhere={"SciPy": "exponweib(a=alpha, c=2, scale=scale)", _DEY: "alpha = α, scale = 1"},
)
_name(
    exponentiated("lognormal"),
    "exponentiated_lognormal",
    elsewhere={_DEY: "alpha = α, mu = 0, sigma = 1"},
)
_name(
    exponentiated(_gamma_of_shape_two),
    "exponentiated_gamma",
    "EG",
    elsewhere={"Shawky and Bakoban (2008)": "alpha = θ, lam = 1"},
)
_name(
    marshall_olkin("exponential"),
    "marshall_olkin_exponential",
    "MOEED",
    elsewhere={"Singh, Singh and Yadav": "alpha = α, lam = λ"},
)
_name(
    logarithmic("exponential"),
    "exponential_logarithmic",
    "EL",
    elsewhere={"Chaturvedi and Dubey (2018)": "p = p, lam = β"},
)
_name(
    extended("exponential"),
    "nadarajah_haghighi",
    "NHE",
    "ExED",
    elsewhere={_EL_DAMCESE: "alpha = β, lam = α"},
)
_name(
    extended("linear_failure_rate"),
    "modified_extended_exponential",
    "MExED",
    elsewhere={_EL_DAMCESE: "alpha = α, lam = λ, beta = β"},
)

_SHIPPED = dict(_REGISTERED)
