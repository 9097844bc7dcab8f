"""Moments, modes, broadcasting and refusals."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import lifezoo as lz
import references
from cases import assert_logs_close


def test_censored_deep_in_the_tail():
    assert lz.distribution("weibull", k=2, scale=1).logsf(30) == pytest.approx(-900, rel=1e-13)
    assert lz.distribution("gamma", k=2, lam=1).logsf(50) == pytest.approx(-46.068174, abs=1e-6)


@pytest.mark.parametrize("k", [1e-8, 1e-5, 1e6])
def test_gamma_at_extreme_shapes(k):
    d = lz.distribution("gamma", k=k, lam=1)
    t = np.array([1e-300, 1e-9, 0.5, 30]) if k < 1 else k + np.sqrt(k) * np.array([-20, -1, 0, 20])
    expected = [references.logs(references.gamma, time, (k, 1)) for time in t]
    for method in expected[0]:
        assert_logs_close(method, getattr(d, method)(t), [e[method] for e in expected])


@pytest.mark.parametrize(
    ("family", "parameters", "index"),
    [
        ("loglogistic", {"k": 2, "scale": 1e9}, 2),
        ("lomax", {"k": 1, "scale": 3}, 1),
        ("inverse_weibull", {"k": 3, "scale": 1e-9}, 3),
        ("burr_xii", {"k": 0.5, "c": 4, "scale": 1}, 2),
        ("exponentiated_lomax", {"alpha": 7, "k": 2, "scale": 1}, 2),
        ("logarithmic_loglogistic", {"p": 0.1, "k": 1, "scale": 1}, 1),
    ],
)
def test_moments_are_infinite_from_the_tail_index_on(family, parameters, index):
    d = lz.distribution(family, **parameters)
    assert d.moment(index) == d.moment(index + 1) == np.inf
    assert np.isfinite(d.moment(index - 0.01))
    assert np.isinf(d.var()) == (index <= 2)


def test_the_extended_generator_changes_which_moments_exist():
    assert lz.distribution(lz.extended("lomax"), alpha=0.99, k=50, scale=1).mean() == np.inf
    assert np.isfinite(lz.distribution(lz.extended("lomax"), alpha=2, k=0.5, scale=1).mean())


def test_moments_against_closed_forms_at_hard_parameters():
    k = np.array([0.02, 0.3, 50, 1e4])
    weibull = lz.distribution("weibull", k=k, scale=1e12)
    np.testing.assert_allclose(weibull.mean(), 1e12 * special.gamma(1 + 1 / k), rtol=1e-10)
    with mp.workdps(40):
        variance = [
            float(mp.gamma(1 + 2 / mp.mpf(x)) - mp.gamma(1 + 1 / mp.mpf(x)) ** 2) for x in k
        ]
    np.testing.assert_allclose(weibull.var(), 1e24 * np.array(variance), rtol=1e-9)

    sigma = np.array([1e-3, 1, 12])
    lognormal = lz.distribution("lognormal", mu=0, sigma=sigma)
    np.testing.assert_allclose(lognormal.moment(2), np.exp(2 * sigma**2), rtol=1e-10)
    np.testing.assert_allclose(lognormal.mode(), np.exp(-(sigma**2)), rtol=1e-9)

    assert lz.distribution("lomax", k=1.0001, scale=1).mean() == pytest.approx(1e4, rel=1e-9)

    alpha = np.array([1e-4, 0.5, 1e8])
    ge = lz.distribution("GE", alpha=alpha, lam=1)
    np.testing.assert_allclose(ge.mean(), special.psi(alpha + 1) - special.psi(1), rtol=1e-9)
    np.testing.assert_allclose(ge.mode(), [0, 0, np.log(1e8)], rtol=1e-10)
    mo = lz.distribution("MOEED", alpha=alpha, lam=1)
    np.testing.assert_allclose(mo.mean(), alpha * np.log(alpha) / (alpha - 1), rtol=1e-9)


def test_density_at_zero_is_its_limit():
    assert list(lz.distribution("weibull", k=[0.5, 1, 2], scale=4).pdf(0)) == pytest.approx(
        [np.inf, 0.25, 0]
    )


def test_broadcasting_and_return_types():
    d = lz.distribution("gamma", k=[[1], [2]], lam=[1, 2, 3])
    peer = stats.gamma([[1], [2]], scale=1 / np.array([1, 2, 3]))
    np.testing.assert_allclose(d.sf(2), peer.sf(2))
    np.testing.assert_allclose(d.ppf(0.3), peer.ppf(0.3))
    np.testing.assert_allclose(d.var(), peer.var())
    assert d.rvs().shape == d.mode().shape == (2, 3)
    assert d.rvs((5, 2, 3)).shape == (5, 2, 3)
    single = lz.distribution("gamma", k=2, lam=1)
    assert {type(x) for x in (single.pdf(1), single.mean(), single.rvs(), single.mode())} == {float}
    assert single.ppf([]).shape == single.pdf([]).shape == (0,)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lz.distribution("weibul", k=1, scale=1), "Did you mean 'weibull'"),
        (lambda: lz.distribution("weibull", shape=1, scale=1), "parameter 'shape'.*k, scale"),
        (lambda: lz.distribution("weibull", k=1), "needs a value for scale"),
        (lambda: lz.distribution("weibull", k=[1, -2], scale=1), r"k \(shape\) must be pos.*-2"),
        (lambda: lz.distribution("weibull", k=np.nan, scale=1), "must be positive and finite"),
        (lambda: lz.distribution("weibull", k="two", scale=1), "must be a number"),
        (lambda: lz.distribution("EL", p=1, lam=1), "strictly between 0 and 1"),
        (lambda: lz.distribution("weibull", k=[1, 2], scale=[1, 2, 3]), "do not broadcast"),
        (lambda: lz.distribution("exponential", lam=1).ppf(10), "from 0 to 1"),
        (lambda: lz.distribution("exponential", lam=1).moment(np.inf), "must be finite"),
        (lambda: lz.distribution("exponential", lam=[[1], [2]]).rvs(3), "too small"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        call()


@pytest.mark.parametrize("seed", [-1, "one", 0.5])
def test_draws_refuse_what_is_no_seed(seed):
    with pytest.raises(lz.LifezooError, match="random_state"):
        lz.distribution("exponential", lam=1).rvs(3, seed)


def test_inverse_moments_are_the_gamma_s():
    assert lz.distribution("gamma", k=3, lam=2).moment(-2) == pytest.approx(4 / (2 * 1))
    assert lz.distribution("weibull", k=2, scale=1).moment(-1) == pytest.approx(np.sqrt(np.pi))
    assert lz.distribution("exponential", lam=1).moment(-1) == np.inf
