"""The shipped plans, against the papers, exact risks and the laws of probability."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifezoo as lz
from cases import PAPERS, ROOT
from lifezoo._command.plan_file import read_plan
from lifezoo.inference.papers import shawky_bakoban, singh
from lifezoo.inference.studies.study import run
from lifezoo.priors import Gamma
from lifezoo.schemes import Complete

pytestmark = pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")

PLANS = ROOT / "plans"


def shipped(name, **changes):
    return replace(read_plan(str(PLANS / f"{name}.toml")), **changes)


def studied(name, **changes):
    return run(shipped(name, **changes), 1, None, None)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *((f"shawky-bakoban-table-{i}", shawky_bakoban.STUDIES[f"Table {i}"]) for i in (1, 2, 3)),
        ("singh-tables-1-and-2", singh.STUDIES["Tables 1 and 2"]),
    ],
)
def test_a_papers_plan_is_the_study_that_reproduce_runs(name, arguments):
    found = lz.study(**arguments, replicates=2)
    pd.testing.assert_frame_equal(studied(name, replicates=2).table, found.table)


@pytest.mark.slow
def test_shawky_and_bakobans_tables_1_to_3():
    # With many more samples than the paper's 1,000, the error is mostly the paper's own.
    cells = lz.reproduce("shawky", 4000).dropna(subset="error")
    errors = (cells["computed"] - cells["printed"]).abs() / (np.hypot(1, 2) * cells["error"])
    assert len(errors) == 108
    assert errors.max() < 4
    assert (errors < 3).sum() >= 104
    assert (cells["verdict"] == "holds").sum() >= 104


@pytest.mark.slow
def test_singhs_maxima_as_corrected():
    # For each n, the mean and the MSE for alpha and for lam, from 10,000 independent samples.
    # Fewer would not do here: the MLE of alpha has a long tail, which a standard error misses.
    figures = "3.33 19 2.285 .78  2.82 5.4 2.201 .47  2.43 1.7 2.117 .24"
    table = studied("singh-tables-1-and-2", methods={"mle": {}}, replicates=10_000).table
    found, errors = (table[[f"mean{end}", f"mse{end}"]].to_numpy().ravel() for end in ("", "_se"))
    assert (abs(found - np.array(figures.split(), float)) < 4 * np.sqrt(2) * errors).all()


@pytest.mark.slow
def test_singhs_posterior_means_as_corrected():
    # As above, from 4,000 samples.
    corrected = {
        "Table 1": "2.079 .172 2.020 .116  2.084 .201 2.010 .095  2.068 .216 1.999 .075",
        "Table 2": "2.67 2.76 2.029 .408  2.53 2.07 2.025 .289  2.32 1.19 2.009 .187",
    }
    tables = dict(list(lz.reproduce("singh").groupby("table")))
    for name, figures in corrected.items():
        misses = (tables[name]["computed"] - np.array(figures.split(), float)).abs()
        assert (misses < 4 * np.hypot(1, 0.5) * tables[name]["error"]).all(), name
    for name in (*corrected, "Tables 1 and 2"):
        assert list(tables[name]["verdict"][:2]) == ["wrong", "wrong"]


@pytest.mark.slow
def test_dey_and_maitis_exact_risks():
    plan = shipped("dey-maiti-risks")
    rows = iter(run(plan, 1, None, None).table.to_dict("records"))
    for prior in [None, *(each["alpha"] for each in plan.priors.values())]:
        for loss, row in zip(plan.losses, rows, strict=False):
            assert row["failed"] == 0
            assert row["risk"] == pytest.approx(
                lz.exact_risk(loss, 23, prior), abs=4 * row["risk_se"]
            )


@pytest.mark.parametrize("loss", [lz.losses.SquaredError(), lz.losses.Linex(1)], ids=repr)
def test_an_exact_risk_that_varies_with_the_truth(loss):
    plan = {"fixed": {"scale": 3}, "schemes": Complete(20), "methods": "conjugate", "prob": None}
    truths, prior = [{"alpha": alpha} for alpha in (0.5, 1.5, 4)], Gamma(3, 2)
    found = lz.study(
        "exponentiated_rayleigh", truths, priors={"alpha": prior}, losses=loss, workers=1, **plan
    ).table
    exact = lz.exact_risk(loss, 20, prior, [0.5, 1.5, 4])
    assert ((found["risk"] - exact).abs() < 4 * found["risk_se"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("family", PAPERS)
def test_quadrature_and_nuts_are_calibrated(family):
    name = f"calibration/{family}"
    exact = studied(name, methods={"quadrature": {}}, prob=None, replicates=100)
    assert (exact.table["failed"] == 0).all()
    assert exact.table["calibration"].min() > 1e-3 / len(exact.table)

    # Ranks that match calibrated ones, sample by sample, say more than a test of their own.
    sampled = studied(name, methods={"nuts": {}}, prob=None, replicates=20)
    assert sampled.table["calibration"].min() > 1e-3 / len(exact.table)
    ranks = exact.estimates["rank"][exact.estimates["replicate"] < 20].to_numpy()
    errors = np.sqrt((ranks * (1 - ranks) + 1e-3) / 400)  # at the least ESS that passes
    assert (np.abs(sampled.estimates["rank"] - ranks) < 4 * errors).all()


def test_calibration_sees_a_wrong_prior():
    plan = {"schemes": Complete(5), "methods": "quadrature", "prob": None, "replicates": 200}
    priors = {"right": {"lam": Gamma(6, 3)}, "wrong": {"lam": Gamma(6, 4)}}
    found = lz.study("exponential", priors["right"], priors=priors, workers=1, **plan)
    right, wrong = found.table["calibration"]
    assert right > 1e-3 > wrong
    assert right == pytest.approx(stats.kstest(found.estimates["rank"][:200], "uniform").pvalue)
    assert "calibration" in repr(found)


@pytest.mark.slow
def test_the_default_priors_intervals_cover_on_average():
    # Over the plans' families and truths. Single cells fall short: see docs/calibration.md.
    names = [name for name in (*PAPERS, "weibull") if name != "modified_extended_exponential"]
    plans = [shipped(f"coverage/{name}", replicates=60) for name in names]
    assert len({plan.seed for plan in plans}) == 9
    table = pd.concat(run(plan, 1, None, None).table for plan in plans)
    assert (table["intervals"] == 60).all()
    pooled = table.groupby(["scheme", "quantity"])[["coverage", "equal_tail"]].mean()
    error = np.sqrt(0.95 * 0.05 / (60 * sum(len(plan.truths) for plan in plans)))
    assert pooled.shape == (8, 2)
    assert (abs(pooled - 0.95) < 0.03 + 2 * error).all(axis=None)


def test_a_pivots_posterior_intervals_cover_exactly():
    # Under the prior 1/lam, 2·lam·T is χ² both in the posterior and over type II samples.
    plan = {"schemes": lz.schemes.TypeII(20, 10), "methods": "quadrature", "workers": 1}
    found = lz.study("exponential", {"lam": 2}, priors={"lam": Gamma(0, 0)}, prob=0.8, **plan)
    (row,) = found.table.to_dict("records")
    assert row["equal_tail"] == pytest.approx(0.8, abs=4 * np.sqrt(0.8 * 0.2 / 1000))
    assert row["equal_tail_se"] == pytest.approx(np.sqrt(0.8 * 0.2 / 1000), rel=0.1)
    assert np.isnan(row["calibration"])
    first = found.sample(0)
    exact = stats.gamma.cdf(2, 10, scale=1 / (first.time @ first.count))
    assert found.estimates["rank"][0] == pytest.approx(exact, abs=1e-3)
