"""Many samples fitted in one pass, against closed forms and against a fit of each."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lifezoo as lz
from cases import ordinary
from lifezoo.inference import fitting
from lifezoo.inference.studies import replicate
from lifezoo.inference.studies.stacks.answers import Answers
from lifezoo.losses import AbsoluteError, Entropy, Linex, SquaredError, SquaredLog
from lifezoo.priors import EmpiricalBayes, Gamma, Jeffreys, LogNormal, Uniform
from lifezoo.schemes import (
    AdaptiveProgressive,
    Complete,
    HybridII,
    PeriodicInspection,
    RandomCensoring,
    TypeI,
    TypeII,
)

pytestmark = pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")

LIVES = [lz.reliability(0.8), lz.life(0.1)]


@pytest.fixture
def alone(monkeypatch):
    """The methods of the fits that a study has made of one sample."""
    made, run = [], fitting.run
    monkeypatch.setattr(fitting, "run", lambda *request: made.append(request[0]) or run(*request))
    return made


def estimates(family, truth=None, replicates=8, **plan):
    truth = truth or ordinary(family)
    return lz.study(family, truth, replicates=replicates, workers=1, **plan).estimates


def test_a_gamma_posterior(alone):
    # With r failures in a total time T, the MLE is r/T and the posterior is gamma(3 + r, 2 + T).
    losses = [SquaredError(), Linex(2), Entropy(), AbsoluteError()]
    plan = {"schemes": TypeII(12, 6), "priors": {"lam": Gamma(3, 2)}, "losses": losses}
    found = estimates("exponential", "prior", 30, **plan)
    assert not alone
    rate = 2 + 6 / found["estimate"].to_numpy()[:30]
    exact, rows = stats.gamma(9, scale=1 / rate), found[found["method"] == "quadrature"]
    means = [9 / rate, 9 * np.log1p(2 / rate) / 2, 8 / rate]
    np.testing.assert_allclose(rows["estimate"][:90], np.concatenate(means), rtol=1e-6)

    def shortest(below):
        return stats.gamma(9).ppf([below, below + 0.95])

    below = optimize.minimize_scalar(lambda p: np.ptp(shortest(p)), bounds=(0, 0.05)).x
    last = rows[90:]
    np.testing.assert_allclose(last[["lower", "upper"]], shortest(below) / rate[:, None], rtol=2e-3)
    np.testing.assert_allclose(last["estimate"], exact.median(), rtol=1e-3)
    np.testing.assert_allclose(last["rank"], exact.cdf(last["true"]), atol=1e-3)


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("family", "plan"),
    [
        ("weibull", {"schemes": TypeI(6, 0.8), "quantities": ["k", *LIVES]}),
        ("weibull", {"schemes": PeriodicInspection(40, [0.2, 0.5, 1, 2])}),
        ("lognormal", {"schemes": RandomCensoring(15, lz.distribution("exponential", lam=0.1))}),
        ("EL", {"schemes": HybridII(20, 8, 0.3), "losses": [SquaredLog(), Linex(1)]}),
        ("NHE", {"schemes": AdaptiveProgressive(20, [2] * 5 + [0] * 5, 0.2), "quantities": LIVES}),
        ("loglogistic", {"schemes": Complete(15), "quantities": [lz.mean_life()]}),
        ("GE", {"schemes": Complete(15), "priors": {"alpha": Uniform(0.5, 2)}}),
        ("GE", {"schemes": Complete(15), "priors": {"lam": LogNormal(3, 0.1)}}),
        ("weibull", {"schemes": Complete(10), "priors": {"k": Jeffreys(), "scale": Jeffreys()}}),
        ("MOEED", {"schemes": Complete(15), "priors": {"alpha": Jeffreys(), "lam": Jeffreys()}}),
        ("exponential", {"schemes": Complete(3), "losses": [Linex(-2), Linex(-0.1)]}),
        ("exponential", {"schemes": Complete(9), "priors": {"lam": EmpiricalBayes()}}),
        ("lindley", {"schemes": Complete(9), "quantities": [lambda lam: lam - 1.7]}),
        slow("gamma", {"schemes": TypeII(15, 10), "quantities": [lz.hazard(1), lz.mean_life()]}),
        slow("MExED", {"schemes": TypeII(20, 10), "quantities": LIVES, "replicates": 4}),
    ],
)
def test_each_replicate_is_as_a_fit_of_its_own(family, plan, monkeypatch):
    together = estimates(family, **plan)

    def unanswered(method, stack, priors, questions):
        return Answers(questions, len(stack))

    monkeypatch.setattr(replicate, "answer_at_once", unanswered)
    apart = estimates(family, **plan)
    fine = estimates(family, options={"quadrature": {"tolerance": 1e-5}}, **plan)
    words = ["warnings", "cause"]
    pd.testing.assert_frame_equal(together[words], apart[words])
    np.testing.assert_allclose(together["estimate"], apart["estimate"], rtol=1e-5, atol=1e-6)
    for end in ("lower", "upper"):
        misses = (together[end] - fine[end]).abs() / (fine["upper"] - fine["lower"])
        assert together[end].isna().equals(apart[end].isna())
        assert not (misses > 3e-3).any()


@pytest.mark.parametrize("family", ["weibull", "MOEED", "NHE", "GE"])
def test_ordinary_samples_need_no_fit_of_their_own(family, alone):
    estimates(family, schemes=TypeII(60, 50), methods="quadrature", quantities=LIVES, prob=None)
    assert not alone


def test_the_conjugate_method_refuses_only_the_samples_with_survivors(alone):
    plan = {"fixed": {"lam": 1}, "methods": "conjugate", "replicates": 20}
    whole = estimates("GE", {"alpha": 2}, schemes=Complete(5), **plan)
    assert not alone
    stopped = estimates("GE", {"alpha": 2}, schemes=TypeI(5, 2.5), **plan)
    refused = stopped["cause"].str.contains("survivors")
    assert 0 < refused.sum() < 20
    np.testing.assert_allclose(stopped["estimate"][~refused], whole["estimate"][~refused], 1e-6)


def test_a_sample_that_cannot_be_made_fails_alone():
    # Under so small a shape, some lives underflow to zero.
    found = estimates("weibull", {"k": 0.006, "scale": 1}, 40, schemes=Complete(20), methods="mle")
    refused = found["cause"].str.contains("time zero")
    assert 0 < refused.sum() < len(found)
    assert found["estimate"].isna().equals(refused)
