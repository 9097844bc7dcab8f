"""The log posterior of a sampler's points z and its gradient, as machine code for nutpie."""

import math

import numpy as np

from lifezoo._engine.native.interpreter import sum_table
from lifezoo._engine.native.kernel import Callback
from lifezoo._engine.native.primitives import WORD, address_of, doubles, integers, stack
from lifezoo._engine.native.tables import Table
from lifezoo._engine.summand import Axis, Summand
from lifezoo.inference.methods.nuts.coordinates import Coordinates
from lifezoo.inference.target.posterior import Posterior

_CENTRE, _FACTOR, _CHART, _DENSITY, _ROOM = range(5)
"""What the machine code is given: four addresses, and the doubles that it needs to work in."""

_BAD_GRADIENT, _BAD_VALUE = 3, 4
"""nutpie's codes. It takes either as a divergence."""


class SampledDensity:
    """It holds all that `log_density` reads from `address`."""

    def __init__(self, posterior: Posterior, coordinates: Coordinates) -> None:
        size, formula = len(posterior.space), coordinates.formula
        to_u = Summand(formula, [*map(Axis, range(size)), *coordinates.constants])
        chart = to_u, formula.with_gradients(to_u.wrt), range((size + 1) ** 2)
        self._tables = Table([chart]), posterior.sums.table(1)
        self._arrays = [
            np.array(a, float, order="C") for a in (coordinates.centre, coordinates.factor)
        ]
        addresses = [*map(address_of, self._arrays), *(table.address for table in self._tables)]
        self._words = np.array([*addresses, max(table.room for table in self._tables)], np.int64)
        self.address = int(address_of(self._words))


@Callback
def log_density(size: int, z: int, gradient: int, value: int, density: int) -> int:
    """With nutpie's arguments, of which all but the first are addresses."""
    places = integers(density)
    centre, factor = doubles(places[_CENTRE]), doubles(places[_FACTOR])
    v, in_u, chart = stack(size), stack(1 + size), stack((size + 1) * (size + 1))
    for i in range(size):
        doubles(v)[i], doubles(gradient)[i] = centre[i], 0.0
        for j in range(size):
            doubles(v)[i] += factor[i * size + j] * doubles(z)[j]

    # The chart is u and the log Jacobian, and then the gradient of each in v.
    room = stack(places[_ROOM])  # it runs in nutpie's own threads, whose stacks are large
    sum_table(places[_CHART], v, 1, size, 0, chart, (size + 1) * (size + 1), room)
    sum_table(places[_DENSITY], chart, 1, size, 0, in_u, 1 + size, room)
    doubles(value)[0] = doubles(in_u)[0] + doubles(chart)[size]
    slopes = doubles(chart + (size + 1) * WORD)
    for j in range(size):
        in_v = slopes[size * size + j]
        for i in range(size):
            in_v += doubles(in_u)[1 + i] * slopes[i * size + j]
        if not math.isfinite(in_v):
            return _BAD_GRADIENT
        for k in range(size):
            doubles(gradient)[k] += in_v * factor[j * size + k]
    return 0 if math.isfinite(doubles(value)[0]) else _BAD_VALUE


@Callback
def copy_draw(size: int, recorded: int, z: int, record: int, density: int) -> int:
    """What nutpie records of each draw: z itself."""
    for i in range(size):
        doubles(record)[i] = doubles(z)[i]
    return 0
