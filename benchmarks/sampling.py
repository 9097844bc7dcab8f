"""NUTS: as a whole process, again in the same process, and inside a study."""

import shutil
from collections.abc import Iterator
from functools import partial
from operator import itemgetter

import numpy as np

import lifezoo as lz
from benchmarks import agreement, tools
from benchmarks.cases import CASES, unit_by_unit
from benchmarks.measure import Agreement, Row, in_turns, race, timed
from benchmarks.one_fit import apart


def whole_process(key: str) -> Iterator[Row]:
    case, names = CASES[key], ("lifezoo_nuts", "pymc_nuts")
    sample = unit_by_unit(lz.datasets.load(case.dataset))
    for name in names:
        apart(name, key, sample)  # which fills its caches
    for caches, target in (("warm", 1 / 0.6), ("cold", 1.0)):
        works = [partial(apart, name, key, sample, cold=caches == "cold") for name in names]
        own, peer = in_turns(works, itemgetter("whole"), 3)
        same = agreement.of_draws([own["answer"]], [peer["answer"]])
        work = f"NUTS, whole process, caches {caches}"
        yield Row(work, case.title, own["whole"], "PyMC", peer["whole"], target, same)


def further_fit(key: str) -> Iterator[Row]:
    case = CASES[key]
    samples = [case.sample(30, seed) for seed in range(11)]
    times, answers = race({"own": tools.lifezoo_nuts, "peer": tools.pymc_nuts}, case, samples)
    same = agreement.of_draws(answers["own"], answers["peer"])
    target = 15 if len(case.truth) < 3 else 10
    yield Row(
        "NUTS, a further fit, n = 30", case.title, times["own"], "PyMC", times["peer"], target, same
    )


def in_a_study(key: str) -> Iterator[Row]:
    """The time for 10,000 effective draws of the parameter that mixes worst."""
    import arviz as az

    case, work, count = CASES[key], "NUTS in a study, 10,000 effective draws", 40
    if shutil.which("jags") is None:
        absent = Agreement(True, "not compared")
        yield Row(work, case.title, np.nan, "JAGS", np.nan, 5, absent, "JAGS is not installed")
        return

    def study(replicates: int) -> lz.Study:
        plan = {"schemes": case.scheme(30), "priors": case.gammas(), "methods": "nuts"}
        return lz.study(case.family, case.truth, replicates=replicates, workers=1, **plan)

    study(2)
    own_time, found = timed(study, count)
    samples = [unit_by_unit(found.sample(index)) for index in range(count)]
    peer_time, draws = timed(lambda: [tools.jags_draws(case, sample) for sample in samples])
    peer = np.array([[[x.mean(), az.mcse(x), az.ess(x)] for x in each] for each in draws])
    # A study keeps no diagnostics, so the same samples are fitted again for those.
    own = np.array([tools.lifezoo_nuts(case, sample) for sample in samples])
    own[..., 0] = found.estimates["estimate"].to_numpy().reshape(-1, count).T
    own_time, peer_time = (
        seconds * 1e4 / each[..., 2].min(axis=1).sum()
        for seconds, each in ((own_time, own), (peer_time, peer))
    )
    same = agreement.of_draws(list(own), list(peer))
    yield Row(work, case.title, own_time, "JAGS", peer_time, 5, same)
