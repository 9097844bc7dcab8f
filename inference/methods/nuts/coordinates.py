"""Coordinates in which a posterior is close to normal, so that NUTS moves freely.

A family's shapes and its time scale trade off along a curved ridge, and the scale's spread
shrinks as the shape grows. What the data do pin down, whatever the shapes, is the cumulative
hazard at a time in their midst. The anchored coordinates put its log in the scale's place.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from pytensor.scalar import log

from lifezoo._engine.finite_differences import gradients
from lifezoo._engine.formula import Formula, Scalar
from lifezoo.common.arrays import Floats
from lifezoo.inference.densities.posterior import Posterior
from lifezoo.inference.densities.prior_bounds import Cut, Cuts, stretch
from lifezoo.inference.methods.nuts.group_coordinates import GroupMap, group_map
from lifezoo.models.family import Family


@dataclass(frozen=True)
class Coordinates:
    """The map from a sampler's point z to u, through v = centre + factor · z."""

    formula: Formula
    """From the first few of v and the constants to as many of u, and last the log Jacobian."""
    constants: Floats
    centre: Floats
    factor: Floats
    """For the free parameters. Any groups' part of v is their part of z."""
    groups: GroupMap | None = None
    """A further map, which follows the formula."""

    @property
    def charted(self) -> int:
        """The coordinates that the formula takes. The rest pass it by."""
        return self.formula.arity - len(self.constants)

    def _charted(self, z: Floats) -> tuple[Floats, Floats]:
        v, size, charted = z.reshape(-1, z.shape[-1]).copy(), len(self.centre), self.charted
        v[:, :size] = self.centre + v[:, :size] @ self.factor.T
        *own, log_jacobian = self.formula.evaluate(*v.T[:charted], *self.constants)
        v[:, :charted] = np.stack(own, -1)
        return v, log_jacobian

    def points(self, z: Floats) -> Floats:
        """u for each z, along the last axis."""
        v = self._charted(z)[0]
        return (v if self.groups is None else self.groups.points(v)).reshape(z.shape)

    def log_jacobian(self, z: Floats) -> Floats:
        """For each row of z, less a constant, and without any groups' part."""
        return self._charted(z)[1]


def plain(posterior: Posterior, about: tuple[Floats, Floats] | None = None) -> Coordinates:
    """The parameters' own transforms, stretched where a prior is cut.

    They are whitened `about` a centre and a covariance: by default, those at the peak.
    """
    is_cut = np.isfinite([posterior.lower, posterior.upper]).any(axis=0)
    charted = max(len(posterior.space.baseline), np.flatnonzero(is_cut).max(initial=0) + 1)
    cuts = Cuts(posterior.lower[:charted], posterior.upper[:charted])
    about = about or posterior.normal_approximation(posterior.peaks[0][0])
    formula, constants = _plain_formula(cuts.kinds), cuts.bounds.ravel()
    return whitened(*about, formula, constants, lambda i, u: cuts.from_u(u)[:, i])


def grouped(posterior: Posterior, u: Floats) -> Coordinates:
    """The coordinates of a posterior with groups, about a point in its bulk."""
    groups, covariance = group_map(posterior, u)
    return replace(plain(posterior, (groups.centre, covariance)), groups=groups)


def anchored(posterior: Posterior, at_last: bool = False) -> Coordinates | None:
    """The anchored coordinates, or None where the family or the priors do not allow them.

    The anchor is the observed time whose cumulative hazard is best known. `at_last` takes the
    last time instead, which suits a posterior that reaches shapes with an abrupt end of life.
    """
    space = posterior.space.baseline
    family = space.family.stand_in or space.family
    powers = space.time_powers
    timed = np.flatnonzero(powers)
    if (
        family.log_t is None
        or family.recipe
        or family.log_H_end
        or not family.unit_free
        or timed.size == 0
        or any(family.parameters[name].time_power for name in space.fixed)
        or np.isfinite([posterior.lower, posterior.upper]).any()
        or posterior.sample.one_sided()
        or not posterior.space.is_centred
    ):
        return None
    log_H, first = family.of_reals.functions.log_H, timed[0]

    mode, covariance = posterior.normal_approximation(posterior.peaks[0][0])
    times = np.quantile(posterior.sample.log_times, np.linspace(0, 1, 41), method="nearest")
    slopes = log_H.derivatives(tuple(1 + i for i in space.positions), 1)
    slope = np.array(slopes.evaluate(times, *space.reals(mode))[1:])
    with np.errstate(all="ignore"):
        variance = np.einsum("it,ij,jt->t", slope, covariance[: len(space), : len(space)], slope)
    log_anchor = times[-1 if at_last else np.argmin(np.nan_to_num(variance, nan=np.inf))]

    def from_u(i: int, u: Floats) -> Floats:
        if i == first:
            return np.asarray(log_H(log_anchor, *space.reals(u)))
        return np.asarray(u[:, i] - powers[i] / powers[first] * u[:, first])

    fixed = [real for i, real in enumerate(space.reals(mode)) if i not in space.positions]
    formula = anchored_formula(family, space.positions)
    return whitened(mode, covariance, formula, np.array([log_anchor, *fixed]), from_u)


def whitened(
    mode: Floats,
    covariance: Floats,
    formula: Formula,
    constants: Floats,
    from_u: Callable[[int, Floats], Floats],
) -> Coordinates:
    """`from_u` gives each coordinate that the formula takes, at rows of u."""
    size, centre, jacobian = formula.arity - len(constants), mode.copy(), np.eye(len(mode))
    steps = 1e-3 / np.sqrt(np.diag(np.linalg.inv(covariance)))
    for i in range(size):
        found = gradients(partial(from_u, i), mode[None, :size], steps[:size])
        (centre[i],), (jacobian[i, :size],) = found
    # A triangular factor of J·Σ·Jᵀ, without forming the product, which would square its condition.
    factor = np.linalg.qr((jacobian @ np.linalg.cholesky(covariance)).T, mode="r").T
    return Coordinates(formula, constants, centre, factor)


@cache
def _plain_formula(kinds: tuple[Cut, ...]) -> Formula:
    def to_u(*inputs: Scalar) -> list[Scalar]:
        each = [stretch(kind, *inputs[i :: len(kinds)]) for i, kind in enumerate(kinds)]
        return [*(u for u, _ in each), sum(change for _, change in each)]

    return Formula.trace(to_u, 3 * len(kinds))


@cache
def anchored_formula(family: Family, free: tuple[int, ...]) -> Formula:
    """From the anchored coordinates, the anchor's log and any fixed values, to u."""
    closed = family.of_reals.functions.closed_log_t
    assert closed is not None
    inverse = closed.derivatives((0,), 1)
    powers = [parameter.time_power for parameter in family.parameters.values()]
    first = next(i for i in free if powers[i])

    def to_u(*inputs: Scalar) -> list[Scalar]:
        v = dict(zip(free, inputs, strict=False))
        log_anchor, *fixed = inputs[len(free) :]
        # Take the member of unit scale, and stretch it in time until it meets the anchor.
        unit = [v[i] if i in v else fixed.pop(0) for i in range(len(powers))]
        unit[first] = 0 * v[first]
        log_t, slope = inverse.scalars(v[first], *unit)
        return [*(unit[i] + powers[i] * (log_anchor - log_t) for i in free), log(slope)]

    return Formula.trace(to_u, len(powers) + 1)
