"""The log posterior of a sampler's points z and its gradient, as machine code for nutpie."""

import math
from typing import Any

import numpy as np

from lifezoo._engine.native.interpreter import sum_table
from lifezoo._engine.native.kernel import Callback, helper
from lifezoo._engine.native.primitives import WORD, address_of, doubles, integers, stack
from lifezoo._engine.native.tables import Table
from lifezoo._engine.summand import Axis, Summand
from lifezoo.inference.densities.posterior import Posterior
from lifezoo.inference.methods.nuts.coordinates import Coordinates

_CENTRE, _FACTOR, _CHART, _DENSITY, _ROOM, _FREE, _CHARTED, _GROUPS = range(8)
"""What the machine code is given: four addresses, the doubles that it needs to work in, two counts
of coordinates, and the address of any `GroupMap`'s own list."""

_SD_AXIS, _DIRECTIONS, _VARIANCES, _OWN_CENTRE, _STRENGTHS, _INTO, _BACK = range(7)
_INFORMATION, _PULL, _CROSS = range(7, 10)

_BAD_GRADIENT, _BAD_VALUE = 3, 4
"""nutpie's codes. It takes either as a divergence."""


class SampledDensity:
    """A log density in machine code, with all that its `function` reads from `address`."""

    def __init__(self, posterior: Posterior, coordinates: Coordinates) -> None:
        size, formula, groups = coordinates.charted, coordinates.formula, coordinates.groups
        to_u = Summand(formula, [*map(Axis, range(size)), *coordinates.constants])
        chart = to_u, formula.with_gradients(tuple(range(size))), range((size + 1) ** 2)
        self._tables = Table([chart]), posterior.sums.table(1)
        self._arrays: list[Any] = []
        words = [*map(self._kept, (coordinates.centre, coordinates.factor))]
        words += [*(table.address for table in self._tables), max(t.room for t in self._tables)]
        words += [len(coordinates.centre), size]
        if groups is not None:
            arrays = [groups.typical_variance, groups.noise], groups.centre, groups.strengths
            rest = groups.into, groups.back, groups.information, groups.pull, groups.cross
            own = [groups.sd_axis, len(groups.strengths), *map(self._kept, (*arrays, *rest))]
            words += [self._kept(own, np.int64)]
        self.address = self._kept(words, np.int64)
        self.function = log_density if groups is None else grouped_log_density

    def _kept(self, values: Any, kind: type = float) -> int:
        self._arrays.append(np.array(values, kind, order="C"))
        return int(address_of(self._arrays[-1]))


@helper
def _charted(places: Any, size: int, z: int, v: int, chart: int, room: int) -> None:
    """Set v to the point after the chart: u and the log Jacobian, then the gradient of each."""
    centre, factor, free = doubles(places[_CENTRE]), doubles(places[_FACTOR]), places[_FREE]
    for i in range(size):
        doubles(v)[i] = centre[i] if i < free else doubles(z)[i]
        for j in range(free if i < free else 0):
            doubles(v)[i] += factor[i * free + j] * doubles(z)[j]
    charted = places[_CHARTED]
    sum_table(places[_CHART], v, 1, size, 0, chart, (charted + 1) * (charted + 1), room)
    for i in range(charted):
        doubles(v)[i] = doubles(chart)[i]


@helper
def _in_z(places: Any, size: int, found: int, chart: int, value: int, gradient: int) -> int:
    """From the value and the gradient that were `found` after the chart."""
    factor, free, charted = doubles(places[_FACTOR]), places[_FREE], places[_CHARTED]
    doubles(value)[0] = doubles(found)[0] + doubles(chart)[charted]
    slopes = doubles(chart + (charted + 1) * WORD)
    for j in range(size):
        doubles(gradient)[j] = 0.0 if j < free else doubles(found)[1 + j]
    for j in range(size):
        in_v = slopes[charted * charted + j] if j < charted else doubles(found)[1 + j]
        for i in range(charted if j < charted else 0):
            in_v += doubles(found)[1 + i] * slopes[i * charted + j]
        if not math.isfinite(in_v):
            return _BAD_GRADIENT
        for k in range(free if j < free else 0):
            doubles(gradient)[k] += in_v * factor[j * free + k]
    return 0 if math.isfinite(doubles(value)[0]) else _BAD_VALUE


@Callback
def log_density(size: int, z: int, gradient: int, value: int, density: int) -> int:
    """With nutpie's arguments, of which all but the first are addresses."""
    places = integers(density)
    room = stack(places[_ROOM])  # it runs in nutpie's own threads, whose stacks are large
    u, found = stack(size), stack(1 + size)
    chart = stack((places[_CHARTED] + 1) * (places[_CHARTED] + 1))
    _charted(places, size, z, u, chart, room)
    sum_table(places[_DENSITY], u, 1, size, 0, found, 1 + size, room)
    return _in_z(places, size, found, chart, value, gradient)


@Callback
def grouped_log_density(size: int, z: int, gradient: int, value: int, density: int) -> int:
    """`log_density` through a `GroupMap`, whose `points` and `pulled_back` this follows."""
    places = integers(density)
    room, v, u, found = stack(places[_ROOM]), stack(size), stack(size), stack(1 + size)
    chart = stack((places[_CHARTED] + 1) * (places[_CHARTED] + 1))
    _charted(places, size, z, v, chart, room)

    own, free = integers(places[_GROUPS]), places[_FREE]
    centre, into, back = doubles(own[_OWN_CENTRE]), doubles(own[_INTO]), doubles(own[_BACK])
    strengths, cross = doubles(own[_STRENGTHS]), doubles(own[_CROSS])
    along, ratios, point = doubles(stack(free)), doubles(stack(free)), doubles(u)
    square = math.exp(2 * doubles(v)[own[_SD_AXIS]])
    typical, variance = doubles(own[_VARIANCES])[0], square + doubles(own[_VARIANCES])[1]
    log_jacobian, in_sd = 0.0, 0.0
    for j in range(free):
        point[j] = doubles(v)[j]
    for i in range(own[_DIRECTIONS]):
        along[i] = 0.0
        ratios[i] = math.sqrt((1 + strengths[i] / typical) / (1 + strengths[i] / variance))
        log_jacobian += math.log(ratios[i])
        for j in range(free):
            along[i] += into[i * free + j] * (doubles(v)[j] - centre[j])
        for j in range(free):
            point[j] += (ratios[i] - 1) * along[i] * back[i * free + j]
    spreads = doubles(stack(size))
    for g in range(size - free):
        pull, precision = doubles(own[_PULL])[g], doubles(own[_INFORMATION])[g] + 1 / square
        for j in range(free):
            pull -= cross[g * free + j] * (point[j] - centre[j])
        spreads[g] = 1 / math.sqrt(precision)
        point[free + g] = pull / precision + doubles(v)[free + g] * spreads[g]
        log_jacobian += math.log(spreads[g])

    sum_table(places[_DENSITY], u, 1, size, 0, found, 1 + size, room)
    doubles(found)[0] += log_jacobian
    slopes = doubles(found + WORD)
    for g in range(size - free):
        slope, spread = slopes[free + g], spreads[g]
        for j in range(free):
            slopes[j] -= slope * spread * spread * cross[g * free + j]
        lean = 2 * point[free + g] - doubles(v)[free + g] * spread
        in_sd += (slope * lean + 1) * spread * spread / square
        slopes[free + g] = slope * spread
    in_along = doubles(stack(free))
    for i in range(own[_DIRECTIONS]):
        in_along[i] = 0.0
        for j in range(free):
            in_along[i] += back[i * free + j] * slopes[j]
    for i in range(own[_DIRECTIONS]):
        rate = strengths[i] * square / variance / (variance + strengths[i])
        in_sd += (in_along[i] * along[i] * ratios[i] + 1) * rate
        for j in range(free):
            slopes[j] += (ratios[i] - 1) * in_along[i] * into[i * free + j]
    slopes[own[_SD_AXIS]] += in_sd
    return _in_z(places, size, found, chart, value, gradient)


@Callback
def copy_draw(size: int, recorded: int, z: int, record: int, density: int) -> int:
    """What nutpie records of each draw: z itself."""
    for i in range(size):
        doubles(record)[i] = doubles(z)[i]
    return 0
