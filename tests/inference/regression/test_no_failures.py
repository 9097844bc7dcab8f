"""Limits at conditions that only survivors bound, against the exact ones for Poisson counts."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifezoo as lz

pytestmark = pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")

EXPOSURE = {"old": 4750.0, "new": 5000.0, "other": 500.0}


@pytest.fixture(scope="module")
def trial():
    """Five failures in one arm, and none in the other two."""
    data = lz.Lifetimes(
        [50, 100, 100, 100],
        [True, False, False, False],
        count=[5, 45, 50, 5],
        covariates={"arm": ["old", "old", "new", "other"]},
    )
    asked = {"formula": "C(arm, 'old')", "effect": "hazard", "check": False}
    with pytest.warns(lz.LifezooWarning, match="prior decides the life"):
        return lz.fit(data, "exponential", seed=1, **asked)


def assert_at_level(law, value, level, effective=1500):
    error = np.sqrt(level * (1 - level) / effective)
    assert law.cdf(value) == pytest.approx(level, abs=4 * error)


@pytest.mark.parametrize("arm", ["new", "other"])
def test_a_life_has_the_chi_squared_bound_of_its_own_group(trial, arm):
    rate = stats.expon(scale=1 / EXPOSURE[arm])
    life = trial.at(arm=arm)
    assert_at_level(rate, 1 / life.interval(lz.mean_life(), kind="lower")[0], 0.95)
    assert_at_level(rate, life.interval(lz.hazard(10), kind="equal_tail")[1], 0.975)
    predicted = trial.predict(pd.DataFrame({"arm": [*EXPOSURE]}, [*EXPOSURE]), lz.hazard(10))
    assert_at_level(rate, predicted.loc[arm, "upper"], 0.975)
    # A system can only weight the draws, of which about 100 then count.
    assert_at_level(rate, lz.series(life).interval(lz.hazard(10), kind="upper")[1], 0.95, 100)


@pytest.mark.parametrize("arm", ["new", "other"])
def test_a_hazard_ratio_has_the_exact_conditional_limit(trial, arm):
    """Given five failures in all, the arm's count is binomial. So 0 against 5 shows nothing."""
    ratio = stats.betaprime(1, 5, scale=EXPOSURE["old"] / EXPOSURE[arm])
    (upper,) = trial.ratios()["upper"].filter(like=f"T.{arm}")
    assert upper > 0.9
    (row,) = trial.ratios().filter(like=f"T.{arm}", axis=0).to_numpy()
    np.testing.assert_equal(row[:2], [np.nan, 0])
    assert_at_level(ratio, upper, 0.975)
    contrast = lz.ratio(trial.at(arm=arm), trial.at(arm="old"), lz.hazard(10))
    assert_at_level(ratio, contrast.interval()[1], 0.975)


def test_a_group_that_had_failures_keeps_the_posterior(trial):
    upper = trial.at(arm="old").interval(lz.hazard(10), kind="equal_tail")[1]
    assert_at_level(stats.gamma(5, scale=1 / EXPOSURE["old"]), upper, 0.975)


@pytest.mark.slow
def test_an_interval_of_a_life_that_may_not_exist_starts_at_the_cautious_bound():
    times, arms = [100, 200, 300, 365, 365], ["old"] * 4 + ["new"]
    data = lz.Lifetimes(times, [1, 1, 1, 0, 0], count=[1, 1, 1, 47, 50], covariates={"arm": arms})
    life = lz.fit(data, lz.cured("weibull"), formula="arm", check=False, seed=1).at(arm="new")
    lower, upper = life.interval(lz.life(0.02), 0.9, "equal_tail")
    assert (lower, upper) == (pytest.approx(life.interval(lz.life(0.02), 0.95, "lower")[0]), np.inf)


def test_a_prior_of_the_users_own_is_left_to_decide():
    data = lz.Lifetimes([50, 100], [True, False], count=[5, 50], covariates={"x": [0, 1]})
    priors = {"x": lz.priors.Normal(-6, 0.5)}
    fit = lz.fit(data, "exponential", priors, formula="x", effect="hazard", check=False, seed=1)
    draws = fit.idata.posterior["coefficient"]
    assert fit.interval("x", kind="upper")[1] == pytest.approx(np.quantile(draws, 0.95), abs=0.01)


@pytest.mark.slow
def test_failures_at_the_top_stress_alone_promise_little_at_use():
    """These are typical of a B10 life of 880 at no stress, which no bound should pass."""
    stress = np.repeat([1, 2, 3], 8)
    times = np.r_[np.full(16, 100), 25, 46, 61, 76, 91, 100, 100, 100]
    table = pd.DataFrame({"hours": times, "failed": 1 * (times < 100), "stress": stress})
    answers = lz.analyse(table, formula="stress", use={"stress": 0}).answers
    assert 20 < answers.loc["B10 life", "lower_bound"] < 880
