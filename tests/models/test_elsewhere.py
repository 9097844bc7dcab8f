"""Each family's parameters map to SciPy's, PyMC's and the papers' as it declares."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import lifezoo as lz
from cases import ordinary

Q = np.array([0.001, 0.2, 0.5, 0.97])

# Each paper's cdf or density in its own symbols, with its misprints corrected.
DEY, EL_DAMCESE = "Dey and Maiti (2011)", "El-Damcese and Ramadan (2015)"
PRINTED = {
    ("generalized_exponential", DEY): ("cdf", "(1 - exp(-θ*x))**α"),
    ("generalized_exponential", EL_DAMCESE): ("pdf", "α*β * exp(-α*x) * (1 - exp(-α*x))**(β - 1)"),
    ("exponentiated_rayleigh", DEY): ("cdf", "(1 - exp(-x**2))**α"),
    ("exponentiated_lognormal", DEY): ("cdf", "Φ(log(x))**α"),
    ("exponentiated_gamma", "Shawky and Bakoban (2008)"): ("cdf", "(1 - exp(-x)*(x + 1))**θ"),
    ("marshall_olkin_exponential", "Singh, Singh and Yadav"): (
        "pdf",
        "α*λ * exp(-λ*x) / (1 - (1 - α)*exp(-λ*x))**2",
    ),
    ("exponential_logarithmic", "Chaturvedi and Dubey (2018)"): (
        "pdf",
        "β*(1 - p) * exp(-β*x) / (-log(p) * (1 - (1 - p)*exp(-β*x)))",
    ),
    ("nadarajah_haghighi", EL_DAMCESE): (
        "pdf",
        "α*β * (1 + α*x)**(β - 1) * exp(1 - (1 + α*x)**β)",
    ),
    ("modified_extended_exponential", EL_DAMCESE): ("cdf", "1 - exp(1 - (1 + λ*x + β*x**2)**α)"),
}
DECLARED = [(name, where) for name in lz.families() for where in lz.family(name).elsewhere]


def evaluated(text, **names):
    return eval(text, {"exp": np.exp, "log": np.log, "sqrt": np.sqrt, "Φ": stats.norm.cdf} | names)


def ours_and_call(name, peer):
    """Our distribution, and the peer's class name and arguments for it."""
    parameters = {key: 3 * value for key, value in ordinary(name).items()}
    kind, _, arguments = lz.family(name).elsewhere[peer].partition("(")
    return lz.distribution(name, **parameters), kind, evaluated(f"dict({arguments}", **parameters)


@pytest.mark.parametrize("name", [name for name, where in DECLARED if where == "SciPy"])
def test_agrees_with_scipy(name):
    ours, kind, arguments = ours_and_call(name, "SciPy")
    theirs = getattr(stats, kind)(**arguments)
    t = theirs.ppf(Q)
    for method in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
        np.testing.assert_allclose(getattr(ours, method)(t), getattr(theirs, method)(t), rtol=1e-9)
    np.testing.assert_allclose(ours.hazard(t), theirs.pdf(t) / theirs.sf(t), rtol=1e-9)
    np.testing.assert_allclose(ours.cumulative_hazard(t), -theirs.logsf(t), rtol=1e-9)
    np.testing.assert_allclose([ours.ppf(Q), ours.isf(Q)], [t, theirs.isf(Q)], rtol=1e-9)
    for method in ("mean", "var", "std", "median"):
        assert getattr(ours, method)() == pytest.approx(getattr(theirs, method)(), rel=1e-6)


@pytest.mark.parametrize("name", [name for name, where in DECLARED if where == "PyMC"])
def test_agrees_with_pymc(name):
    ours, kind, arguments = ours_and_call(name, "PyMC")
    theirs = getattr(pm, kind).dist(**{key: np.float64(x) for key, x in arguments.items()})
    t = ours.ppf(Q)
    found = pm.logp(theirs, t).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(ours.logpdf(t), found, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "paper"),
    sorted({*PRINTED, *(pair for pair in DECLARED if pair[1] not in ("SciPy", "PyMC"))}),
)
def test_agrees_with_the_paper(name, paper):
    symbols, x = {"α": 1.7, "β": 0.8, "θ": 1.3, "λ": 0.6, "p": 0.35}, np.array([0.1, 0.9, 2.5])
    ours = lz.distribution(
        name, **evaluated(f"dict({lz.family(name).elsewhere[paper]})", **symbols)
    )
    method, formula = PRINTED[name, paper]
    expected = evaluated(formula, x=x, **symbols)
    np.testing.assert_allclose(getattr(ours, method)(x), expected, rtol=1e-10)
