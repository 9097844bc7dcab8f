"""The papers' tables: as printed where they hold, and as corrected where they do not."""

from dataclasses import replace
from functools import partial

import mpmath as mp
import numpy as np
import pytest

import lifezoo as lz
import oracles
from cases import ROOT, quietly
from lifezoo._command.plan_file import read_plan
from lifezoo.inference.papers.singh_approximations import lindley, stacked, tierney_kadane
from lifezoo.inference.studies.study import run
from lifezoo.losses import Linex, WeightedQuadratic
from lifezoo.priors import Gamma

AIR, BEARINGS, FANS, SOFTWARE = map(lz.datasets.load, lz.datasets.names()[:4])


@pytest.fixture(scope="module")
def table():
    everything = lz.reproduce(replicates=0)
    return lambda paper, name: everything[
        everything["paper"].str.contains(paper) & (everything["table"] == name)
    ]


@pytest.fixture(scope="module")
def singh():
    return lz.reproduce("singh", replicates=100)


def numbers(text):
    return [float(word) for word in text.split()]


def intervals_that_hold(cells):
    return int((cells["verdict"] == "holds").to_numpy().reshape(-1, 2).all(axis=1).sum())


def test_dey_and_maitis_table_1(table):
    first, second = table("Dey", "Table 1(a)"), table("Dey", "Table 1(b)")
    misses = (first["computed"] - first["printed"]).abs().to_numpy().reshape(-1, 2)
    assert misses.shape == (25, 2)
    assert (misses.max(axis=0) < [0.001, 0.0001]).all()
    wrong = second[second["verdict"] != "holds"]
    assert list(wrong["printed"]) == [0.4281, 1.0691, 2.0264]
    assert list(wrong["computed"]) == pytest.approx([0.00578, 0.02356, 0.05409], abs=5e-6)


def test_dey_and_maitis_table_2(table):
    corrected = """
        2.6308 7.9971 3.0748 7.1437 3.3209 6.7307  2.4717 7.7177 2.9014 6.8784 3.1402 6.4728
        2.3139 7.4368 2.7291 6.6120 2.9604 6.2139  2.1578 7.1544 2.5580 6.3445 2.7816 5.9540
        1.2607 5.4208 1.5624 4.7090 1.7349 4.3692  3.3616 7.2168 3.7227 6.6512 3.9173 6.3734"""
    cells = table("Dey", "Table 2")
    assert list(cells["computed"]) == pytest.approx(numbers(corrected), abs=6e-5)
    assert intervals_that_hold(cells) == 9


def test_dey_and_maitis_table_3(table):
    cells, cut = table("Dey", "Table 3"), table("Dey", "Table 3, cut at 0.001")
    logs = cells["cell"].str.contains("squared log")
    corrected = [62.7886, 61.3384, 59.8221, 58.2338, 46.7011, 63.9868]
    assert list(cells["computed"][logs]) == pytest.approx(corrected, abs=6e-5)
    assert list(cells["verdict"][logs]) == ["holds"] * 5 + ["wrong"]
    assert list(cells["verdict"][~logs]) == ["does not exist"] * 24
    assert cut["computed"].iloc[0] == pytest.approx(33.65, abs=0.005)
    assert list(cut["computed"][1:4]) == pytest.approx([57.978, 53.098, 48.029], abs=6e-4)
    next_unit = lz.fit(
        BEARINGS, "GE", {"alpha": Gamma(0, 0)}, {"lam": 0.0314}, "conjugate"
    ).predictive()
    assert next_unit.estimate(WeightedQuadratic(), lower=1e-12) == pytest.approx(1.3e-5, abs=5e-7)


def test_dey_and_maitis_table_4(table):
    corrected = """
        5.968 199.831 11.572 149.582 15.482 127.952  5.258 198.292 10.625 148.035 14.426 126.407
        4.553 196.677  9.658 146.409 13.340 124.783  3.858 194.978  8.674 144.695 12.224 123.071
        0.398 182.536  2.637 131.902  4.943 110.229  7.387 200.600 12.972 150.275 16.811 128.611"""
    shortest, equal = table("Dey", "Table 4, shortest"), table("Dey", "Table 4, equal-tailed")
    assert list(shortest["computed"]) == pytest.approx(numbers(corrected), abs=6e-4)
    assert (intervals_that_hold(shortest), intervals_that_hold(equal)) == (9, 0)
    corrected = """19.186 168.689 18.191 167.276 17.170 165.797
                   16.122 164.247  9.293 152.919 20.525 169.381"""
    found = equal["computed"][equal["cell"].str.contains("95%")]
    assert list(found) == pytest.approx(numbers(corrected), abs=6e-4)
    # The stated cause: survival and cdf swapped give the printed ends, in the other order.
    swapped = -np.log(-np.expm1(-0.0314 * equal["computed"].to_numpy())) / 0.0314
    swapped[-6:] /= 2  # and the empirical Bayes row has T for 2T
    assert swapped.reshape(-1, 2)[:, ::-1].ravel() == pytest.approx(equal["printed"], abs=0.011)


def test_singhs_tables_4_and_5(table):
    fourth, fifth = table("Singh", "Table 4"), table("Singh", "Table 5")
    corrected = [8.60304, 0.500353, 9.09905, 0.489201, 10.76722, 0.479436]
    assert list(fourth["computed"][:6]) == pytest.approx(corrected, rel=2e-6)
    assert list(fourth["verdict"]) == ["close"] * 4 + ["wrong"] * 2 + ["does not exist"] * 2
    corrected = [40.75845, 38.83662, 38.63009, 38.04999]
    assert list(fifth["computed"][::3]) == pytest.approx(corrected, abs=6e-6)
    assert set(fifth["verdict"]) == {"holds", "close"}


def on_both(shape, rate):
    return dict.fromkeys(("alpha", "lam"), Gamma(shape, rate))


def marshall_olkin_samples(size, n, seed):
    """For alpha = lam = 2, by inverting equation 1.2."""
    cdf = np.random.default_rng(seed).random((size, n))
    return [lz.Lifetimes(times) for times in np.log1p(2 * cdf / (1 - cdf)) / 2]


@pytest.mark.parametrize(
    ("approximate", "prior", "corrected"),
    [
        (lindley, (0, 0), [9.09905, 0.489201]),
        (tierney_kadane, (0, 0), [10.76722, 0.479436]),
        (tierney_kadane, (4, 2), [3.128742, 0.391484]),
        (tierney_kadane, (0.4, 0.2), [5.689368, 0.418005]),
    ],
)
def test_singhs_approximations_on_a_stack(approximate, prior, corrected):
    stack = stacked("MOEED", [*marshall_olkin_samples(2, 16, seed=1), SOFTWARE])
    assert approximate(stack, on_both(*prior))[2] == pytest.approx(corrected, rel=2e-6)


def test_a_negative_value_of_lindleys_is_no_estimate():
    log_lik = partial(oracles.marshall_olkin_log_likelihood, SOFTWARE.time.tolist())
    alpha, lam = (
        oracles.lindley(log_lik, lambda a, b: 3 * mp.log(a * b) - 2 * (a + b), g, (8.6, 0.5), True)
        for g in (lambda a, b: a, lambda a, b: b)
    )
    assert alpha < 0 < lam
    (found,) = lindley(stacked("MOEED", [SOFTWARE]), on_both(4, 2))
    assert found == pytest.approx([np.nan, lam], rel=1e-8, nan_ok=True)


def test_singhs_tables_1_to_3_are_whole(singh):
    # The paper's rows for n = 50: the means of alpha and lam by each estimator, then the MSEs.
    last_rows = {
        "Table 1": """2.26295 2.06143 2.26278 2.06138 2.11909 2.03343 2.25792 2.05326
                      1.00657 0.19669 1.00657 0.19668 0.39802 0.16998 0.88427 0.16388""",
        "Table 2": """2.26295 2.06143 2.26265 2.06135 2.28564 2.03720 2.21927 2.02727
                      1.00657 0.19669 1.00658 0.19668 0.98506 0.18914 0.99635 0.20304""",
        "Table 3": """2.26295 2.06143 2.26262 2.06137 2.30415 2.03762 2.21263 2.02207
                      1.00657 0.19669 1.00659 0.19669 1.07019 0.19134 1.01519 0.21145""",
    }
    names = [
        f"n = 50, {estimator} of {quantity}, {statistic}"
        for statistic in ("mean", "MSE")
        for estimator in ("MLE", "Tierney–Kadane", "Lindley", "MCMC")
        for quantity in ("alpha", "lam")
    ]
    for name, row in last_rows.items():
        shared = ["Tables 1 and 2"] * (name != "Table 3")
        cells = singh[singh["table"].isin([name, f"{name}, approximations", *shared])]
        printed = cells["printed"].set_axis(cells["cell"].str.partition(" (")[0])
        assert len(printed) == printed.index.nunique() == 48
        assert list(printed[names]) == numbers(row)
    assert ((singh["verdict"] == "holds") == (singh["cause"] == "")).all()


def test_singhs_table_3_has_no_posterior_means(singh):
    third = singh[singh["table"].str.startswith("Table 3") & ~singh["cell"].str.contains("MLE")]
    chains = third["cell"].str.contains("MCMC")
    assert list(third["verdict"][chains]) == ["does not exist"] * 12
    assert third["computed"][chains].isna().all()
    assert (third["error"][~chains] > 0).all()
    assert third["cause"][third["verdict"] != "holds"].str.contains("improper").all()


def test_singhs_tierney_kadane_columns_follow_the_exact_means_and_not_the_print(singh):
    # The exact means' figures, from 4,000 other samples. Under this firm prior the approximation
    # is within 1% of an exact mean, which 100 samples cannot see.
    corrected = "2.079 .172 2.020 .116  2.084 .201 2.010 .095  2.068 .216 1.999 .075"
    cells = singh[singh["table"] == "Table 1, approximations"][:12]
    assert ((cells["computed"] - numbers(corrected)).abs() < 4 * cells["error"]).all()
    assert list(cells["verdict"][1::4]) == ["wrong"] * 3


@pytest.mark.slow
def test_singhs_approximations_and_their_failures_are_those_of_ordinary_fits(singh):
    plan = read_plan(str(ROOT / "plans/singh-approximations.toml"))
    with pytest.warns(lz.LifezooWarning, match="gave no estimate"):
        rows = run(replace(plan, replicates=100, schemes=plan.schemes[:1]), 1, None, None).table
    assert (rows.groupby("method")["failed"].max() > 0).all()
    cells, words = singh.set_index(["table", "cell"]), {"tierney_kadane": "Tierney–Kadane"}
    for row in rows.to_dict("records"):
        name = f"n = 20, {words.get(row['method'], 'Lindley')} of {row['quantity']}"
        failed = f" ({row['failed']} failed)" if row["failed"] else ""
        for word in ("mean", "MSE"):
            cell = cells.loc[f"{row['prior']}, approximations", f"{name}, {word}{failed}"]
            expected = row[word.lower()], row[f"{word.lower()}_se"]
            assert (cell["computed"], cell["error"]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("n", [20, 30, 50])
def test_singhs_mle_and_lindley_columns_hold_without_the_upper_tail(singh, n):
    # The stated cause: keep only the samples whose MLE of alpha is below 5.
    stack = stacked("MOEED", marshall_olkin_samples(4000, n, seed=n))
    maxima = np.exp(stack.maxima.u[:, 1:])
    columns = {("Tables 1 and 2", "MLE"): maxima}
    for number, prior in enumerate([(4, 2), (0.4, 0.2), (0, 0)], 1):
        columns[f"Table {number}, approximations", "Lindley"] = lindley(stack, on_both(*prior))
    for (name, estimator), estimates in columns.items():
        kept = estimates[maxima[:, 0] < 5]
        terms = np.stack([kept, (kept - 2) ** 2], axis=-1).reshape(-1, 4)
        errors = terms.std(axis=0) * np.sqrt(1 / len(terms) + 1 / 1000)
        own = (singh["table"] == name) & singh["cell"].str.startswith(f"n = {n}, {estimator}")
        assert (abs(singh["printed"][own] - terms.mean(axis=0)) < 3 * errors).all(), name


def test_el_damcese_and_ramadans_table_1_and_estimates(table):
    corrected = """
        152.62967 307.2593 308.6605  152.20064 308.4013 311.2037  152.16733 308.3347 311.1371
        151.93689 307.8738 310.6762  151.58150 307.1630 309.9654  151.34786 308.6957 312.8993"""
    first, text = table("Damcese", "Table 1"), table("Damcese", "Section 6").set_index("cell")
    assert list(first["computed"]) == pytest.approx(numbers(corrected), abs=6e-5)
    assert list(first["printed"][first["verdict"] == "wrong"]) == [296.698, 292.494]
    errors = {"alpha": 0.054409, "lam": 0.072751, "beta": 0.012042}
    for name, error in errors.items():
        assert (text["verdict"][name], text["verdict"][f"{name}, upper"]) == ("holds", "wrong")
        reach = text["computed"][f"{name}, upper"] - text["computed"][name]
        assert reach / 1.959964 == pytest.approx(error, abs=6e-7)


@pytest.mark.parametrize(
    ("n", "published"),
    [
        (12, None),
        (15, "1.578942 1.427524 0.9681355 0.9746913 0.0328024 0.0256637"),
        (52, None),
        (100, "6.598956 6.104976 0.9999996 0.9999996 4.018806e-7 4.018692e-7"),
    ],
)
def test_shawky_and_bakobans_series(n, published):
    data = lz.Lifetimes.from_test(oracles.TYPE_II, n=n)
    result = quietly(data, "EG", {"alpha": Gamma(3, 3)}, {"lam": 1}, "quadrature")
    asked = [("alpha", 2.5), (lz.reliability(0.5), -25), (lz.cumulative_hazard(0.5), 25)]
    found = [result.estimate(q, loss) for q, c in asked for loss in (None, Linex(c))]
    assert found == pytest.approx(oracles.shawky_bakoban(n, 0.5, 2.5, -25, 25), rel=1e-7, abs=0)
    if published:
        assert found == pytest.approx(numbers(published), rel=2e-6, abs=0)


@pytest.mark.parametrize(("times", "p", "terms"), [([0.5, 1.2], 0.5, 32), ([0.5, 1.2, 2], 0.8, 13)])
def test_chaturvedi_and_dubeys_series(times, p, terms):
    result = quietly(times, "EL", {"lam": Gamma(2, 1)}, {"p": p}, "quadrature")
    asked = [(q, loss) for q in ("lam", lz.reliability(0.7)) for loss in (None, Linex(1.5))]
    series = oracles.chaturvedi_dubey(times, p, 2, 1, 1.5, 0.7, terms)
    assert [result.estimate(*pair) for pair in asked] == pytest.approx(series, rel=1e-7)
    assert result.risk("lam", Linex(1.5)) == pytest.approx(1.5 * (series[0] - series[1]), rel=1e-6)


def test_the_exponential_logarithmic_with_p_known():
    small = quietly([0.5, 1.2, 2.0], "EL", {"lam": Gamma(2, 1)}, {"p": 0.5}, "quadrature")
    assert small.estimate("lam") == pytest.approx(0.94528146, abs=1e-8)
    result = lz.fit(AIR, "EL", {"lam": Gamma(2, 100)}, {"p": 0.2}, "quadrature")
    asked = [
        ("lam", None),
        ("lam", Linex(100)),
        *((lz.reliability(50), x) for x in (None, Linex(5))),
    ]
    expected = [0.01173488, 0.01143745, 0.3725713, 0.3632505]
    assert [result.estimate(*pair) for pair in asked] == pytest.approx(expected, rel=5e-7)


@pytest.mark.parametrize(
    ("name", "verdicts"),
    [
        ("Shawky and Bakoban (2008)", ["holds", "holds", "cancels", "cancels"]),
        ("chaturvedi", ["holds"] * 3),
    ],
)
def test_one_paper_by_its_authors(name, verdicts):
    assert list(lz.reproduce(name, replicates=0)["verdict"]) == verdicts
