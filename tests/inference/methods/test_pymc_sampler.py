"""`pymc.sample` on a fit's model is the definition, and the default sampler is held to it."""

import json

import arviz as az
import numpy as np
import pytest
from typer.testing import CliRunner

import lifezoo as lz
from cases import MIXED, codes, quietly
from lifezoo.cli import app
from lifezoo.priors import Gamma, Uniform

DATA = lz.Lifetimes.from_intervals(**MIXED)


def assert_alike(data, family, priors=None, fixed=None):
    """Each parameter's quartiles under one route, as probabilities under the other."""
    own, plain = (
        quietly(data, family, priors, fixed, seed=1, chains=2, draws=1500, tune=500, sampler=name)
        for name in ("nutpie", "pymc")
    )
    assert type(own) is type(plain)
    for name in own.priors:
        first, second = (fit.idata.posterior[name].to_numpy() for fit in (own, plain))
        for level in (0.1, 0.5, 0.9):
            sizes = [az.ess(each, method="quantile", prob=level) for each in (first, second)]
            assert min(sizes) > 100
            error = np.sqrt(level * (1 - level) * sum(1 / size for size in sizes))
            assert abs((second < np.quantile(first, level)).mean() - level) < 4 * error
    return own, plain


@pytest.mark.slow
@pytest.mark.parametrize("family", lz.families())
def test_the_two_routes_agree_on_every_kind_of_row(family):
    assert_alike(DATA, family)


@pytest.mark.slow
def test_the_two_routes_agree_under_a_users_priors_and_raise_the_same_doubts(tmp_path):
    priors = {"alpha": Uniform(1, 1.2), "beta": Gamma(2, 100)}
    own, plain = assert_alike(lz.datasets.load("air_conditioning"), "MExED", priors, {"lam": 0.01})
    assert "prior_dominates" in codes(plain)
    assert set(codes(own)) - {"not_converged"} == set(codes(plain)) - {"not_converged"}
    plain.save(tmp_path / "fit.nc")
    with pytest.warns(lz.LifezooWarning):
        assert lz.load(tmp_path / "fit.nc").estimate("beta") == plain.estimate("beta")


def test_the_command_takes_the_sampler():
    """Under this prior the rate's posterior is gamma(2 + failures, 1 + total time)."""
    data = lz.datasets.load("software_failures")
    words = "fit software_failures --family exponential --prior lam=gamma:2,1 --seed 1 --json"
    found = [
        json.loads(CliRunner().invoke(app, [*words.split(), "--sampler", name]).stdout)
        for name in ("pymc", "nutpie")
    ]
    rate, other = (each["parameters"]["lam"] for each in found)
    assert rate["estimate"] != other["estimate"]
    assert abs(rate["estimate"] - (2 + data.n) / (1 + data.time.sum())) < 4 * rate["mcse"]


def test_an_unknown_sampler_is_refused():
    with pytest.raises(lz.LifezooError, match="pymc"):
        lz.fit(DATA, "weibull", sampler="pymc3")
