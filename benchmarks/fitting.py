"""The exact posterior and maximum likelihood: small samples, a large one, and a study."""

from collections.abc import Iterator

import numpy as np

import lifezoo as lz
from benchmarks import agreement, tools
from benchmarks.cases import CASES, Case, unit_by_unit
from benchmarks.measure import Row, attempt, race, timed
from benchmarks.one_fit import apart


def exact_posterior(key: str) -> Iterator[Row]:
    case = CASES[key]
    samples = [case.sample(30, seed) for seed in range(21 if len(case.truth) < 3 else 6)]
    times, answers = race({"own": tools.lifezoo_exact, "peer": tools.surpyval_exact}, case, samples)
    same = agreement.of_posteriors(answers["own"], answers["peer"])
    yield Row(
        "Exact posterior, n = 30", case.title, times["own"], "surpyval", times["peer"], 5, same
    )


def _peers(case: Case) -> list[str]:
    return ["surpyval", "lifelines", *["SciPy"] * (case.family == "weibull")]


def _others(times: dict[str, float], fastest: str) -> str:
    return ", ".join(
        f"{name} {times[name] / times[fastest]:.1f}× that" for name in times if name != fastest
    )


def small_maximum(key: str) -> Iterator[Row]:
    """On samples whose likelihood has a maximum."""
    case = CASES[key]
    drawn = (case.sample(30, seed) for seed in range(200))
    samples = [each for each in drawn if attempt(tools.lifezoo_mle, case, each) is not None][:31]
    entrants = {name: getattr(tools, f"{name.lower()}_mle") for name in ["lifezoo", *_peers(case)]}
    times, answers = race(entrants, case, samples)
    own, fastest = times.pop("lifezoo"), min(times, key=lambda p: np.nan_to_num(times[p], nan=9))
    each = [agreement.of_maxima(case, samples[1:], answers["lifezoo"], answers[p]) for p in times]
    same = each[list(times).index(fastest)]._replace(holds=all(one.holds for one in each))
    work = "MLE with intervals, n = 30"
    yield Row(work, case.title, own, fastest, times[fastest], 10, same, _others(times, fastest))


def large_maximum(key: str) -> Iterator[Row]:
    case = CASES[key]
    sample = case.sample(1_000_000, 1)
    own = apart("lifezoo_mle", key, sample, warm=True)
    peers = {name: apart(f"{name.lower()}_mle", key, sample, warm=True) for name in _peers(case)}
    fastest = min(
        peers, key=lambda name: peers[name]["seconds"] + 1e9 * (peers[name]["answer"] is None)
    )
    peer = peers[fastest]
    same = agreement.of_maxima(case, [sample], [own["answer"]], [peer["answer"]])
    note = f"{own['megabytes']:.0f} MB against {peer['megabytes']:.0f} MB"
    work = "MLE with intervals, n = 1,000,000"
    yield Row(work, case.title, own["seconds"], fastest, peer["seconds"], 3, same, note)


def study_of_maxima(key: str) -> Iterator[Row]:
    """The loop is timed on the first hundred samples, and its time is scaled up."""
    case = CASES[key]

    def study(replicates: int) -> lz.Study:
        plan = {"schemes": case.scheme(30), "methods": "mle"}
        return lz.study(case.family, case.truth, replicates=replicates, **plan)

    study(10)
    seconds, found = timed(study, 10_000)
    samples = [unit_by_unit(found.sample(index)) for index in range(100)]
    attempt(tools.surpyval_mle, case, samples[0])
    loop, peers = timed(lambda: [attempt(tools.surpyval_mle, case, each) for each in samples])
    columns = found.estimates[["estimate", "lower", "upper"]].to_numpy()
    own = columns.reshape(-1, 10_000, 3).swapaxes(0, 1)
    kept = np.flatnonzero(np.isfinite(own[:100]).all(axis=(1, 2)))
    same = agreement.of_maxima(case, *([each[i] for i in kept] for each in (samples, own, peers)))
    note = f"{failed:,} have no maximum" if (failed := found.table["failed"].max()) else ""
    yield Row(
        "MLE study, 10,000 replicates", case.title, seconds, "surpyval", 100 * loop, 100, same, note
    )
