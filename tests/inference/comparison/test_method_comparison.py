import numpy as np
import pytest

import lifezoo as lz
from cases import both, codes, quietly

SOFTWARE = lz.datasets.load("software_failures")


def test_each_method_stands_beside_the_exact_answer():
    table = lz.compare_methods(SOFTWARE, "MOEED", both(1, 0.1), seed=1)
    alpha = table.loc["alpha"]
    expected = {"mle": 8.60304, "lindley": 13.7021, "tierney_kadane": 11.30252}
    for method, value in (expected | {"quadrature": 10.71023}).items():
        assert alpha["estimate"][method] == pytest.approx(value, abs=1e-5)
        assert alpha["error"][method] == pytest.approx(value - 10.71023, abs=1e-5)
        assert alpha["relative_error"][method] == pytest.approx(value / 10.71023 - 1, abs=1e-5)
    assert abs(alpha["error"]["nuts"]) < 4 * alpha["mcse"]["nuts"] < 1
    assert "for alpha, far from the exact" in alpha["note"]["lindley"]
    assert "alpha" not in table["note"]["lam", "lindley"]


def test_a_method_with_no_answer_keeps_its_row():
    with pytest.warns(lz.LifezooWarning, match="improper"):
        table = lz.compare_methods(SOFTWARE, "MOEED", both(0, 0), quantities="alpha").loc["alpha"]
    assert list(table["estimate"].isna()) == [False, False, False, True, True]
    assert "improper" in table["note"]["nuts"]
    assert table["error"].isna().all()


def test_a_loss_applies_to_the_bayesian_methods_alone():
    priors, total = {"lam": lz.priors.Jeffreys()}, SOFTWARE.time.sum()
    table = lz.compare_methods(
        SOFTWARE, "exponential", priors, loss=lz.losses.Entropy(), methods=["mle", "conjugate"]
    ).loc["lam"]
    assert (table["estimate"]["mle"], table["exact"]["mle"]) == pytest.approx(
        (16 / total, 15 / total)
    )
    assert np.isnan(table["estimate"]["conjugate"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"methods": ["gibbs"]}, "Unknown method"),
        ({"methods": []}, "nothing to compare"),
        ({"priors": {"k": lz.priors.Jeffreys()}}, "Unknown"),
        ({"quantities": ["k"]}, "Unknown"),
    ],
)
def test_a_mistake_is_refused_once(options, cause):
    with pytest.raises(lz.LifezooError, match=cause):
        lz.compare_methods(SOFTWARE, "MOEED", **options)


@pytest.mark.parametrize(("shape", "seeds"), [(0.001, [3]), (0.01, [1, 2, 3])])
def test_nuts_warns_of_mass_that_it_has_missed(shape, seeds):
    """27% and 3% of these posteriors lie far down the ridge, where a chain seldom goes."""
    for seed in seeds:
        found = codes(quietly(SOFTWARE, "MOEED", both(shape, shape), seed=seed))
        assert found & {"missed_mass", "r_hat", "low_ess"}
        assert "missed_mass" in found or seed != seeds[-1]


def test_nuts_misses_nothing_under_firmer_priors():
    assert "missed_mass" not in codes(quietly(SOFTWARE, "MOEED", both(0.4, 0.4), seed=1))
