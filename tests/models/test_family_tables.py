"""The tables of docs/families.md are current, and their hazard shapes are right."""

import runpy
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

import lifezoo as lz
import references
from cases import ROOT
from lifezoo.models import zoo

tables = SimpleNamespace(**runpy.run_path(str(ROOT / "docs/family_tables.py")))


def test_the_page_is_current():
    page = tables.PAGE.read_text("utf-8")
    assert page == tables.updated(page), "Run docs/family_tables.py"


def test_a_new_family_reaches_the_page_from_its_definition(monkeypatch):
    monkeypatch.setattr(zoo, "_REGISTERED", {})
    lz.register(
        lz.Family(
            "inverse_rayleigh",
            "F = exp(−(scale/t)²)",
            {"scale": lz.Parameter("scale", time_power=1)},
            log_H=lambda log_t, scale: zoo.shipped("frechet").log_H(log_t, 2.0, scale),
            elsewhere={"SciPy": "invweibull(c=2, scale=scale)"},
        )
    )
    page = tables.updated(tables.PAGE.read_text("utf-8"))
    assert [line for line in page.splitlines() if "rayleigh" in line] == [
        "| `inverse_rayleigh` |  | `scale` | F = exp(−(scale/t)²) | hump |",
        "| `inverse_rayleigh` | `invweibull(c=2, scale=scale)` |  |",
    ]


def textbook_shape(member):
    """The signs of the changes in mpmath's hazard, from each turn that was found to the next."""
    found, times = tables.turns(member)
    reference, values = references.FAMILIES[member.family.name], member.parameters.values()
    logs = [
        references.logs(reference, t, values)["log_hazard"]
        for t in (times if found else member.ppf([0.01, 0.5, 0.99]))
    ]
    return "".join("+" if step > 0 else "-" for step in np.diff(logs) if abs(step) > 1e-12)


@pytest.mark.parametrize("name", lz.families())
def test_the_textbook_hazard_rises_and_falls_as_listed(name):
    members = tables.hazard_shapes(lz.family(name))
    assert [textbook_shape(member) for member in members.values()] == list(members)


def test_the_exponentiated_lognormal_has_two_humps_beyond_the_grid():
    member = lz.distribution("exponentiated_lognormal", alpha=0.03, mu=0, sigma=0.25)
    assert textbook_shape(member) == "+-+-"


@pytest.mark.parametrize(
    ("name", "outer", "inner"),
    [("exponentiated_weibull", "alpha", "k"), ("generalized_gamma", "k", "c")],
)
def test_a_hazard_that_is_a_power_at_each_end_takes_the_shape_of_its_powers(name, outer, inner):
    """These go as t^(a·b − 1) near zero and as t^(b − 1) far out, and turn once at most."""
    for a, b in product([0.2, 0.7, 3.0], [0.5, 0.9, 2.0]):
        first, last = ("+" if power > 1 else "-" for power in (a * b, b))
        member = lz.distribution(name, **{outer: a, inner: b, "scale": 7})
        assert tables.turns(member)[0] == (first if first == last else first + last), member


def test_no_shape_of_the_modified_extended_exponential_is_missed():
    """Its hazard's slope has the sign of 2·beta − (1 − alpha)·lam² + 2·beta·(2·alpha − 1)·H₀.

    That is linear in H₀, so it changes once at most, either way, or is zero throughout.
    """
    assert tables.hazard_shapes(lz.family("MExED")).keys() == {"", "+", "-", "+-", "-+"}
