"""A trial in which the new arm cures more patients, and lengthens no one else's life."""

import numpy as np
import pandas as pd
import pytest

import lifezoo as lz

pytestmark = pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")


@pytest.fixture(scope="module")
def trial():
    rng, arm = np.random.default_rng(8), np.array(["control", "new"] * 200)
    can_fail = rng.random(400) < np.where(arm == "new", 0.5, 0.75)
    lives, ends = np.where(can_fail, 12 * rng.weibull(1.5, 400), np.inf), rng.uniform(48, 72, 400)
    return pd.DataFrame(
        {"months": np.minimum(lives, ends), "failed": 1 * (lives < ends), "arm": arm}
    )


def cure(trial, **options):
    return lz.fit(lz.read(trial), "cured_weibull", formula="arm", method="mle", **options)


@pytest.mark.parametrize("effect", ["time", "hazard", "odds"])
def test_the_fraction_at_a_condition_is_the_share_that_fails_there(trial, effect):
    fit = cure(trial, effect=effect)
    for arm, share in {"control": 0.75, "new": 0.5}.items():
        found = fit.at(arm=arm).estimate("fraction")
        assert found == pytest.approx(1 - fit.at(arm=arm).estimate(lz.reliability(1e6)))
        assert found == pytest.approx(share, abs=3 * np.sqrt(share * (1 - share) / 200))


def test_a_hazard_ratio_is_the_ratio_of_the_hazards_in_every_output(trial, tmp_path):
    result = lz.analyse(trial, "cured_weibull", formula="arm", effect="hazard", method="mle")
    new, old = (
        result.fit.at(arm=arm).estimate(lz.hazard([1, 12, 36])) for arm in ("new", "control")
    )
    ratio = result.to_dict()["term_ratios"]["arm[T.new]"]
    assert (new / old).tolist() == pytest.approx([ratio["estimate"]] * 3)
    assert ratio["lower"] < np.log(0.5) / np.log(0.25) < ratio["upper"] < 1
    result.to_csv(tmp_path / "rows.csv")
    result.report(tmp_path / "page.html")
    for text in (str(result), *(path.read_text() for path in tmp_path.iterdir())):
        assert "hazard ratio of arm[T.new]" in text


def test_a_ratio_that_is_not_a_term_s_whole_effect_says_so(trial):
    assert "also acts on fraction" in cure(trial).ratios()["note"]["arm[T.new]"]


def test_the_delta_method_does_not_compare_medians_that_may_not_exist(trial):
    fit = cure(trial)
    with pytest.raises(lz.NoEstimateError, match="not exist"):
        lz.difference(fit.at(arm="new"), fit.at(arm="control"), lz.life(0.5))
