"""The work that is spared on families which the command will not list."""

import numpy as np
import pytest
from scipy import stats

import lifezoo as lz
from lifezoo._engine.newton import climb
from lifezoo.inference.comparison.ranking import rank
from lifezoo.inference.comparison.shortlist import SHOWN, first_few
from lifezoo.inference.comparison.usual_weights import peak_supports, usual_weights

SAMPLES = {
    "fans": lambda: lz.datasets.load("generator_fans"),
    "bearings": lambda: lz.datasets.load("ball_bearings"),
    "few": lambda: [3.1, 4.5, 7.2, 9.9],
    "frechet": lambda: stats.invweibull(2).rvs(40, random_state=1),
    "bathtub": lambda: stats.exponweib(0.15, 5).rvs(150, random_state=1),
}


@pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_what_is_listed_is_as_in_the_whole_ranking(name):
    short, whole = rank(SAMPLES[name](), shortlist=first_few), rank(SAMPLES[name]())
    weights = usual_weights(peak_supports(whole))
    shown = [*whole.table.index[:SHOWN], *weights.index]
    assert short.criterion == whole.criterion
    assert list(short.table.index[:SHOWN]) == shown[:SHOWN]
    assert usual_weights(peak_supports(short)).to_dict() == pytest.approx(
        weights.to_dict(), rel=1e-9
    )
    columns = ["log_likelihood", "delta", "p_value"]
    np.testing.assert_allclose(*(r.table.loc[shown, columns] for r in (short, whole)), rtol=1e-9)
    if name == "bathtub":
        assert whole.table["parameters"].iloc[0] == 3


def test_a_ridge_that_cannot_catch_up_is_given_up():
    ranking = rank(SAMPLES["fans"](), shortlist=first_few)
    assert "not fitted to the end" in ranking.table["note"]["generalized_gamma"]
    assert "generalized_gamma" not in ranking.likelihoods


@pytest.mark.parametrize(("goal", "is_reached"), [(-1e-3, True), (1e3, False)])
def test_a_climb_stops_early_only_for_a_goal_out_of_reach(goal, is_reached):
    def valley(u, order):
        """Rosenbrock's, upside down and narrow. Its peak is 0, at (1, 1)."""
        (x, y), a = u.T, 1e4
        gap = y - x * x
        gradient = np.stack([2 * (1 - x) + 4 * a * x * gap, -2 * a * gap], -1)
        hessian = [[-2 + 4 * a * gap - 8 * a * x * x, 4 * a * x], [4 * a * x, -2 * a + 0 * x]]
        jet = [-((1 - x) ** 2) - a * gap**2, gradient, np.moveaxis(hessian, -1, 0).copy()]
        return jet[: order + 1]

    (end,) = climb(valley, np.array([[-1.2, 1.0]]), np.full(2, -9.0), np.full(2, 9.0), goal=goal)
    assert (end.settled, end.is_peak, end.value > -1e-9) == (is_reached,) * 3
