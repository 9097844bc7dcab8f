"""The machine code that runs any formula's program on blocks of rows, and sums the results.

Each step works on a whole block, so choosing it costs little, and no family needs a compiler.
Programs and tables are runs of integers, whose fields have the positions that are named here.
"""

import math

from lifezoo._engine.native.kernel import Integers, Kernel, Matrix, Vector, helper
from lifezoo._engine.native.primitives import (
    ARITHMETIC,
    LANES,
    WORD,
    address_of,
    arithmetic,
    call_loop,
    doubles,
    fill,
    integers,
    stack,
    weighted_sum,
)

# A step: a code of arithmetic, SPREAD, or a ufunc's loop and its data; then registers' offsets.
CODE, DATA, ARITY, OUT, OPERANDS = range(5)
MOST_OPERANDS = 4
STEP = OPERANDS + MOST_OPERANDS
SPREAD = len(ARITHMETIC)

# A program: the rows in a block; then the address and the length of each of its lists. The first
# register holds the weights.
BLOCK = 0
INPUTS, CONSTANTS, POINT_STEPS, ROW_STEPS, OUTPUTS = range(1, 11, 2)

# A summand: its program, the total that each output adds to, its number of rows, and then a source
# for its weights and for each input.
PROGRAM, TARGETS, ROWS, SOURCES = range(4)

# A source: 0 and an axis of the point; a number; rows' address and the bytes between samples; or
# the address of a linear argument, or of a log of sums.
KIND, PLACE, INDEX = range(3)
SOURCE = 3
AXIS, NUMBER, COLUMN, LINEAR, LOG_SUM = range(5)

# A linear argument: its number of axes; the addresses of those and of its columns; the bytes
# between columns; and the addresses of its offsets and its picks, or 0.
WIDTH, AXES, COLUMNS, STRIDE, OFFSETS, PICKS = range(6)

# A log of sums: its inner linear argument, then the addresses of its sparse weights' 3 arrays.
STARTS, TERMS, WEIGHTS = range(6, 9)
_REMEMBERED = 64


@helper
def _run(steps: int, count: int, registers: int, size: int, span: int, call: int) -> None:
    """Run steps on `size` lanes. SPREAD gives each `span` lanes. `call` is room for arguments."""
    for index in range(count):
        step = integers(steps + index * STEP * WORD)
        code, out, a = step[CODE], registers + step[OUT], registers + step[OPERANDS]
        if code < SPREAD:
            b, c = registers + step[OPERANDS + 1], registers + step[OPERANDS + 2]
            arithmetic(code, out, a, b, c, size)
        elif code == SPREAD:
            for lane in range(size):
                fill(out + lane * span * WORD, doubles(a)[lane], span)
        else:
            # What lay in the spare lanes might be subnormal, which slows some processors.
            fill(out + (size - 1) // LANES * LANES * WORD, 1.0, 1)
            words = integers(call)
            for i in range(MOST_OPERANDS):
                words[i] = registers + step[OPERANDS + i]
            words[step[ARITY]], words[STEP] = out, size
            call_loop(code, call, call + STEP * WORD, call + (STEP + 1) * WORD, step[DATA])


@helper
def _load(register: int, column: int, size: int) -> None:
    fill(register + (size - 1) // LANES * LANES * WORD, 0.0, 1)
    for i in range(size):
        doubles(register)[i] = doubles(column)[i]


@helper
def _load_linear(register: int, address: int, point: int, row: int, size: int) -> None:
    linear, values = integers(address), doubles(register)
    if linear[OFFSETS]:
        _load(register, linear[OFFSETS] + row * WORD, size)
    else:
        fill(register, 0.0, size)
    for j in range(linear[WIDTH]):
        factor = doubles(point)[integers(linear[AXES])[j]]
        column = doubles(linear[COLUMNS] + j * linear[STRIDE] + row * WORD)
        for i in range(size):
            values[i] += factor * column[i]
    for i in range(size if linear[PICKS] else 0):
        values[i] += doubles(point)[integers(linear[PICKS])[row + i]]


@helper
def _chain(
    slopes: int,
    weights: int,
    values: int,
    source: int,
    point: int,
    gradient: int,
    row: int,
    size: int,
) -> None:
    """Add the rows' slopes in a linear argument, or a log of sums, to those in its coordinates."""
    linear, weighted = integers(integers(source)[PLACE]), stack(size + LANES)
    fill(weighted + (size - 1) // LANES * LANES * WORD, 0.0, 1)
    for i in range(size):
        slope, weight = doubles(slopes)[i], doubles(weights)[i]
        is_idle = (weight == 0) | ((slope != slope) & (doubles(values)[i] == 0))
        doubles(weighted)[i] = 0.0 if is_idle else slope * weight
    if integers(source)[KIND] == LOG_SUM:
        _log_sums(0, integers(source)[PLACE], point, row, size, weighted, gradient)
        return
    for j in range(linear[WIDTH]):
        column = linear[COLUMNS] + j * linear[STRIDE] + row * WORD
        part = weighted_sum(column, weighted, weighted, size)
        doubles(gradient)[integers(linear[AXES])[j]] += part
    for i in range(size if linear[PICKS] else 0):
        doubles(gradient)[integers(linear[PICKS])[row + i]] += doubles(weighted)[i]


@helper
def _exp_of(address: int, point: int, row: int, known: int) -> float:
    """exp of one row of a linear argument. `known` keeps the few that most sums share."""
    linear, place = integers(address), row % _REMEMBERED
    if integers(known)[place] != row:
        value = doubles(linear[OFFSETS])[row] if linear[OFFSETS] else 0.0
        for j in range(linear[WIDTH]):
            column = doubles(linear[COLUMNS] + j * linear[STRIDE])
            value += doubles(point)[integers(linear[AXES])[j]] * column[row]
        integers(known)[place], doubles(known)[_REMEMBERED + place] = row, math.exp(value)
    return float(doubles(known)[_REMEMBERED + place])


@helper
def _log_sums(
    register: int, address: int, point: int, row: int, size: int, slopes: int, gradient: int
) -> None:
    """Load a log of sums or, given the rows' weighted `slopes` in it, add to the gradient."""
    sums, known = integers(address), stack(2 * _REMEMBERED)
    starts, terms, weights = integers(sums[STARTS]), integers(sums[TERMS]), doubles(sums[WEIGHTS])
    for i in range(_REMEMBERED):
        integers(known)[i] = -1
    if not slopes:
        fill(register, 0.0, size)
    for i in range(size):
        total = 0.0
        for k in range(starts[row + i], starts[row + i + 1]):
            total += weights[k] * _exp_of(address, point, terms[k], known)
        if not slopes:
            doubles(register)[i] = math.log(total)
            continue
        factor = doubles(slopes)[i] / total
        for k in range(starts[row + i], starts[row + i + 1]):
            share = factor * weights[k] * _exp_of(address, point, terms[k], known)
            for j in range(sums[WIDTH]):
                column = doubles(sums[COLUMNS] + j * sums[STRIDE])
                doubles(gradient)[integers(sums[AXES])[j]] += share * column[terms[k]]


@helper
def _add_summand(
    address: int,
    points: int,
    count: int,
    axes: int,
    samples: int,
    totals: int,
    outputs: int,
    room: int,
) -> None:
    summand, sources = integers(address), address + SOURCES * WORD
    program, rows = integers(summand[PROGRAM]), summand[ROWS]
    inputs, results = integers(program[INPUTS]), integers(program[OUTPUTS])
    registers, call = room + -room % (LANES * WORD), stack(2 * STEP)
    for i in range(STEP + 1, 2 * STEP):
        integers(call)[i] = WORD
    # Where rows are few, a block holds those of several points, each in its own span of lanes.
    span = min(program[BLOCK], (max(rows, 1) + LANES - 1) // LANES * LANES)
    most = max(min(program[BLOCK] // span, count), 1)
    for i in range(program[CONSTANTS + 1]):
        constant = program[CONSTANTS] + 2 * i * WORD
        fill(registers + integers(constant)[0], doubles(constant)[1], most * span)

    for batch in range((count + most - 1) // most):
        first, length = batch * most, min(most, count - batch * most)
        for i in range(program[INPUTS + 1]):
            source = integers(sources + i * SOURCE * WORD)
            if source[KIND] < COLUMN:
                fill(registers + inputs[i], doubles(sources)[i * SOURCE + PLACE], length)
            for p in range(length if source[KIND] == AXIS else 0):
                at = (first + p) * axes + source[INDEX]
                doubles(registers + inputs[i])[p] = doubles(points)[at]
        _run(program[POINT_STEPS], program[POINT_STEPS + 1], registers, length, span, call)

        for block in range((rows + span - 1) // span):
            size = min(span, rows - block * span)
            for i in range(program[INPUTS + 1]):
                source = integers(sources + i * SOURCE * WORD)
                for p in range(length if source[KIND] == COLUMN else 0):
                    sample = integers(samples)[first + p] if samples else 0
                    column = source[PLACE] + sample * source[INDEX] + block * span * WORD
                    _load(registers + inputs[i] + p * span * WORD, column, size)
                for p in range(length if source[KIND] >= LINEAR else 0):
                    register = registers + inputs[i] + p * span * WORD
                    point = points + (first + p) * axes * WORD
                    if source[KIND] == LINEAR:
                        _load_linear(register, source[PLACE], point, block * span, size)
                    else:
                        _log_sums(register, source[PLACE], point, block * span, size, 0, 0)
            lanes = (length - 1) * span + size
            _run(program[ROW_STEPS], program[ROW_STEPS + 1], registers, lanes, span, call)
            for p in range(length):
                own, total = registers + p * span * WORD, totals + (first + p) * outputs * WORD
                for i in range(program[OUTPUTS + 1]):
                    target, terms = integers(summand[TARGETS])[i], own + results[i]
                    if target >= 0:
                        doubles(total)[target] += weighted_sum(terms, own, own + results[0], size)
                    else:  # the weights' source comes before those of the arguments
                        argument, row = sources - target * SOURCE * WORD, block * span
                        point, values = points + (first + p) * axes * WORD, own + results[0]
                        _chain(terms, own, values, argument, point, total + WORD, row, size)


@helper
def sum_table(
    table: int,
    points: int,
    count: int,
    axes: int,
    samples: int,
    totals: int,
    outputs: int,
    room: int,
) -> None:
    """Set the totals at each point. A table is its length and the addresses of its summands."""
    for i in range(count * outputs):
        doubles(totals)[i] = 0.0
    for i in range(integers(table)[0]):
        _add_summand(integers(table)[1 + i], points, count, axes, samples, totals, outputs, room)


@Kernel
def log_densities(
    table: int, points: Matrix, samples: Integers, constant: float, room: Vector, totals: Matrix
) -> None:
    """`sum_table`, where the first total is a log density. With no `samples`, each is the first."""
    (count, axes), outputs = points.shape, totals.shape[1]
    which = address_of(samples) if len(samples) else 0
    at, into = address_of(points), address_of(totals)
    sum_table(table, at, count, axes, which, into, outputs, address_of(room))
    for point in range(count):
        # A point at which a formula overflows is one that the data rule out.
        value = totals[point, 0] + constant
        totals[point, 0] = value if math.isfinite(value) else -math.inf
