"""The shortcuts that large models take, against the long way and against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifezoo as lz
from benchmarks import samples
from lifezoo.inference.comparison import ranking, shortlist
from lifezoo.inference.decisions.mode_share import chance_by_mode
from lifezoo.inference.densities.request import Request
from lifezoo.inference.methods.nuts import fit as nuts
from lifezoo.inference.methods.nuts import independence_sampler
from lifezoo.inference.methods.nuts.chains import Settings
from lifezoo.inference.methods.nuts.coordinates import plain
from lifezoo.inference.results.result import uncertain

COUNTS = {"a": 40, "b": 90, "c": 25}


def regression(law, rows=400):
    rng = np.random.default_rng(1)
    x, end = rng.normal(size=rows), rng.uniform(0.5, 6, rows)
    life = np.exp(0.5 * x) * law.rvs(rows, random_state=rng)
    return lz.Lifetimes(np.minimum(life, end), life < end, covariates={"x": x})


@pytest.mark.slow
@pytest.mark.parametrize(
    "law", [stats.weibull_min(1.5), stats.burr12(5, 0.3), stats.invgauss(1.5), stats.gompertz(0.1)]
)
def test_screening_keeps_the_families_that_lead(law):
    data, request = regression(law), Request("x")
    whole = ranking.rank(data, request=request).table["aicc"].dropna()
    few = ranking.rank(data, request=request, shortlist=shortlist.first_few).table["aicc"].dropna()
    assert len(few) < len(whole) - 5
    assert few[whole.index[:3]].tolist() == pytest.approx(whole[:3].tolist(), abs=1e-5)


def test_independent_modes_are_drawn_from_their_gamma_posteriors():
    labels = np.repeat([*COUNTS], [*COUNTS.values()])
    data = lz.Lifetimes(np.linspace(1, 9, len(labels)), mode=labels)
    priors = {f"{mode}_lam": lz.priors.Gamma(2, 3) for mode in COUNTS}
    fit = lz.fit(
        data, lz.competing(dict.fromkeys(COUNTS, "exponential")), priors, seed=1, check=False
    )
    posterior = uncertain(fit).solution.posterior
    assert len(posterior.sums.independent_parts()) == 3
    run = independence_sampler.sample(posterior, plain(posterior), Settings(4000, 0, 4, 1.0, 1))
    levels = np.array([0.025, 0.5, 0.975])
    for draws, count in zip(np.exp(run.u.reshape(-1, 3)).T, COUNTS.values(), strict=True):
        ends = stats.gamma.ppf(levels, 2 + count, scale=1 / (3 + data.time.sum()))
        errors = np.sqrt(levels * (1 - levels) / min(run.checks.ess_tail, run.checks.ess_bulk))
        assert (abs((draws[:, None] < ends).mean(axis=0) - levels) < 4 * errors).all()


@pytest.mark.filterwarnings("ignore")
def test_a_skewed_posterior_is_left_to_nuts():
    fit = lz.fit([3, 4, 9, 11, 20], "generalized_gamma", seed=1, check=False, draws=50, chains=1)
    posterior = uncertain(fit).solution.posterior
    settings = Settings(1000, 0, 4, 1.0, 1)
    assert independence_sampler.sample(posterior, plain(posterior), settings) is None


@pytest.mark.slow
def test_a_large_regression_s_draws_agree_with_nuts(tmp_path):
    frame, terms = samples.accelerated(2 * nuts._MANY_ROWS), "stress + supplier"
    result = lz.analyse(frame, formula=terms, use={"stress": 1, "supplier": "A"})
    assert "by Metropolis–Hastings" in str(result)
    names = ["k", "stress", "supplier[T.B]"]
    own = result.fit.summary(names)
    other = lz.fit(lz.read(frame), "weibull", formula=terms, seed=1).summary(names)
    errors = np.hypot(own["mcse"], other["mcse"])
    assert (abs(own["estimate"] - other["estimate"]) < 4 * errors).all()
    assert own["sd"].tolist() == pytest.approx(other["sd"].tolist(), rel=4 / 2000**0.5)
    result.fit.save(tmp_path / "fit.nc")
    assert lz.load(tmp_path / "fit.nc").estimate("k") == result.fit.estimate("k")
    result.report(tmp_path / "page.html")


def test_many_modes_shares_are_each_mode_s_own_integral():
    rng = np.random.default_rng(2)
    lives = rng.weibull([0.7, 1.5, 4], (150, 3)) * [9, 3, 2]
    data = lz.Lifetimes(lives.min(axis=1), mode=pd.Series([*"abc"])[lives.argmin(axis=1)].values)
    fit = lz.fit(data, lz.competing(dict.fromkeys("abc", "weibull")), seed=1, check=False)
    life = uncertain(fit)
    reals = life.life.columns(life.solution.points(4000))
    for age in (1.0, np.inf):
        each = [chance_by_mode(life.family, mode, 0.0, age, reals, 1e-8) for mode in "abc"]
        assert np.sort(fit.draws(lz.mode_share("a", age))) == pytest.approx(
            np.sort(each[0] / sum(each)), rel=1e-5
        )
