"""The exact posterior, and the law that it gives each quantity."""

import warnings
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from lifezoo.data.arrays import Floats
from lifezoo.data.errors import LifezooWarning, NoEstimateError
from lifezoo.inference.divergence import Probes, up_to_valley
from lifezoo.inference.guide import Guide
from lifezoo.inference.lattice import Effort, Lattice, UnboundedError
from lifezoo.inference.lattice_law import LatticeLaw
from lifezoo.inference.nodes import Integrands, Nodes
from lifezoo.inference.posterior import Posterior
from lifezoo.inference.propriety import unbounded
from lifezoo.inference.quantities import Quantity
from lifezoo.inference.space import LARGEST_LOG
from lifezoo.inference.weighted_law import Expectation

EXACT, ROUGH = 1e-6, 1e-3
"""The tolerances of quadrature as a method, and as a check on another."""

MOST_CHECKED = 4
"""The most free parameters for which a rough lattice is affordable."""


def lattice_of(posterior: Posterior, tolerance: float) -> Lattice:
    """The lattice that integrates a posterior."""
    space, summits = posterior.space, posterior.summits
    # Given the shapes, the time scale has one clear peak. So it comes last.
    powers = np.abs(space.time_powers)
    axes = np.lexsort((-powers, powers > 0))
    guide = Guide(posterior, posterior.lower, posterior.upper, axes)
    guide = guide.started(posterior.normal_approximation()[0])
    rows = sum(len(group.weights) for group in posterior.sample.groups)
    most = min(8e4 * 4 ** (len(space) - 1), max(2e8 / rows, 5e3 * 3 ** len(space)))
    effort = Effort(tolerance, int(most if tolerance < ROUGH else most / 10))
    try:
        lattice = Lattice.of(guide, effort)
        for other in summits[1:]:
            if other.is_peak:
                lattice = lattice.reaching(other.u)
    except UnboundedError as error:
        raise unbounded(posterior, error.u) from None
    return replace(lattice, unseen=max(lattice.unseen, _beyond_overflow(lattice)))


def _beyond_overflow(lattice: Lattice) -> float:
    """Where a formula overflows while mass remains, as much may be lost as lies halfway there."""
    farthest = np.abs(lattice.u).max(axis=1)
    lost = (farthest > LARGEST_LOG) & (lattice.log_mass == -np.inf)
    rows, exist = lattice.neighbours(lost)
    weights = np.exp(lattice.nodes.log_weights)
    if not weights[rows[exist]].sum() > lattice.effort.tolerance / 100:
        return 0.0
    return float(weights[farthest > LARGEST_LOG / 2].sum())


def far_points(posterior: Posterior) -> Floats:
    """Points in every direction that the priors allow: along the axes first, and near first."""
    rays = sorted(product((0, -1, 1), repeat=len(posterior.space)), key=np.count_nonzero)
    moves = np.array(rays[1:])[:, None, :] * np.array([[1.5], [3.0], [6.0], [12.0]])
    points = posterior.summits[0].u + moves.reshape(-1, len(posterior.space))
    return np.asarray(np.clip(points, posterior.lower, posterior.upper))


def refuse_infinite(posterior: Posterior, quantity: Quantity, what: str) -> None:
    """Refuse an expectation of a quantity that is infinite somewhere within the priors' bounds."""
    if quantity.is_finite and not quantity.is_finite(posterior.space, far_points(posterior)).all():
        raise infinite_in_part(posterior, quantity, what)


def infinite_in_part(posterior: Posterior, quantity: Quantity, what: str) -> NoEstimateError:
    """That refusal, with the direction in which it is infinite."""
    space, points = posterior.space, far_points(posterior)
    if quantity.is_finite:
        infinite = points[~quantity.is_finite(space, points)]
    else:
        infinite = points[quantity.domain.log_value(quantity.real(space, points)) == np.inf]
    where = (
        f", as {posterior.heading(infinite[0])}" if 0 < len(infinite) <= len(points) * 0.6 else ""
    )
    return NoEstimateError(
        f"{quantity.label} is infinite on part of the posterior{where}, so {what} is too. Use the "
        "median (AbsoluteError), or a prior that is cut on that side."
    )


class ExactLaw(LatticeLaw):
    """A quantity's posterior distribution."""

    def __init__(self, posterior: Posterior, lattice: Lattice, quantity: Quantity) -> None:
        self._posterior, self._quantity = posterior, quantity
        # A formula's own warnings count in the bulk. Far out, rough values do.
        bulk = lattice.u[lattice.depth < 10]
        quantity.real(posterior.space, bulk[:: 1 + len(bulk) // 100])
        if not quantity.is_smooth():  # a narrow step or spike could lie between the nodes
            lattice = lattice.filled(1 / 8)
        lattice = lattice.measuring(self._measure)
        super().__init__(quantity.label, quantity.domain, lattice, self._support(lattice))

    def _measure(self, u: Floats) -> Floats:
        with warnings.catch_warnings(action="ignore", category=LifezooWarning):
            return self._quantity.real(self._posterior.space, u)

    def _support(self, lattice: Lattice) -> tuple[float, float]:
        posterior, names = self._posterior, list(self._posterior.space.free)
        if self._quantity.parameter in names:
            index = names.index(self._quantity.parameter)
            return posterior.lower[index], posterior.upper[index]
        if self._quantity.domain.lower < 0 or np.isfinite([posterior.lower, posterior.upper]).any():
            known = lattice.records[~np.isnan(lattice.records)]
            return known.min(initial=np.inf), known.max(initial=-np.inf)
        return -np.inf, np.inf

    def loosened(self, tolerance: float) -> Self:
        """The same law, whose expectations aim at a larger relative error."""
        loose = copy(self)
        loose._lattice = self._lattice.aiming_at(tolerance)
        return loose

    @cached_property
    def _probes(self) -> Probes:
        return Probes(self._lattice)

    def _nodes(self, integrands: Integrands, wanted: Expectation) -> Nodes:
        what, lattice = self.describe(wanted), self._lattice
        if wanted.grows:
            refuse_infinite(self._posterior, self._quantity, what)
            infinite = (self.domain.log_value(lattice.records) == np.inf) & (lattice.depth < 15)
            if infinite.any():
                raise infinite_in_part(self._posterior, self._quantity, what)
        try:
            lattice = lattice.resolved(integrands)
            runaway, seeds = self._probes.search(lattice, integrands)
            if len(seeds):
                lattice = lattice.seeded(seeds).resolved(integrands)
            if runaway is not None:
                self._diverges(wanted, runaway, 0.0)
            error = lattice.error(integrands)
        except UnboundedError as escape:
            try:
                fenced = up_to_valley(self._lattice, integrands)
            except UnboundedError:
                fenced = None
            self._diverges(wanted, escape.u, np.inf if fenced is None else fenced[1])
            assert fenced is not None
            return replace(fenced[0].nodes, leeway=fenced[1])
        leeway = 0.0 if self._quantity.is_smooth() else 2 * lattice.change_of_step(integrands)
        self._judge(max(error, leeway), what)
        return replace(lattice.nodes, leeway=leeway)

    def _diverges(self, wanted: Expectation, far: Floats, share: float) -> None:
        """Refuse or doubt an integral that diverges beyond a valley which holds this share."""
        what, where = self.describe(wanted), self._posterior.heading(far)
        is_linex = wanted.c is not None and not wanted.log
        if is_linex or np.isinf(share):
            remedy = "a c nearer zero" if is_linex else "the median (AbsoluteError)"
            raise NoEstimateError(
                f"{what[0].upper()}{what[1:]} is infinite: the posterior falls too slowly as "
                f"{where}. Use {remedy}, or a prior that is cut on that side."
            )
        if wanted.c is not None or share > self._lattice.effort.tolerance:
            tolerance = self._lattice.effort.tolerance
            change = f"about {share:.0e}" if share > tolerance else f"less than {tolerance:.0e}"
            self.doubt(
                "divergent_tail",
                f"Strictly, {what} is infinite: its integrand falls away and then rises again as "
                f"{where}. The value given leaves out that far tail, and where it is cut changes "
                f"it by {change} of itself. A prior that is cut on that side settles it.",
            )
