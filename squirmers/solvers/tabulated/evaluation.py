"""The value of a panel at a point, and the arrangement of its terms that makes that quick.

A line is the terms of one degree in v. Lines are grouped into blocks of `_LANES`, and padded with
zeros to the widest in their block. An arranged panel begins with the width of each block, the
number of lines and their lengths. Its terms follow by block, by falling degree in u, by entry and
by line. So Horner's rule along u reads them in order, as whole vectors, and can begin while v is
still being computed.

The compiled form is written in LLVM's vectors. Left to the compiler, these short sums would spend
most of their time in remainder loops.
"""

from typing import Any, NamedTuple

import numba
import numba.extending
import numpy as np
from llvmlite import ir
from numba.core import cgutils

from squirmers._util.arrays import Floats, Integers
from squirmers._util.compile import compiled_as
from squirmers.solvers.tabulated.panels import _LANES, MAX_TERMS, POINTS

ENTRIES = 6
"""In one pair of G's columns, row by row."""
_BLOCKS = -(-MAX_TERMS[1] // _LANES)
_HEADER = -(-(_BLOCKS + 1 + MAX_TERMS[1]) // _LANES) * _LANES
_NUMBER, _INDEX, _LANE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(_NUMBER, _LANES)


def arranged(panel: Floats, pairs: int) -> Floats:
    """Return a panel as `evaluate` reads it, given it as `fit` makes it and files store it."""
    lengths, header = panel[1 : 1 + int(panel[0])], np.zeros(_HEADER)
    widths, rows, lanes = _places(lengths)
    header[: _BLOCKS + 1 + len(lengths)] = *widths, len(lengths), *lengths
    terms = panel[1 + len(lengths) :].reshape(pairs * ENTRIES, -1)
    blocks = np.zeros((widths.sum(), len(terms), _LANES))
    blocks[rows, :, lanes] = terms.T[: len(rows)]
    return np.append(header, blocks)


def restored(data: Floats, pairs: int) -> Floats:
    """Undo `arranged` for the panel with which `data` begins."""
    lengths = data[_BLOCKS + 1 :][: int(data[_BLOCKS])]
    widths, rows, lanes = _places(lengths)
    terms = np.zeros((pairs * ENTRIES, len(rows) + -len(rows) % _LANES))
    blocks = data[_HEADER:][: widths.sum() * len(terms) * _LANES].reshape(-1, len(terms), _LANES)
    terms.T[: len(rows)] = blocks[rows, :, lanes]
    return np.concatenate([[len(lengths)], lengths, terms.ravel()])


def _places(lengths: Floats) -> tuple[Integers, Integers, Integers]:
    """Return the width of each block, and each term's row among all blocks and its lane."""
    line, degree = np.nonzero(np.arange(MAX_TERMS[0]) < lengths[:, None])
    block, lane = np.divmod(line, _LANES)
    widths = np.zeros(_BLOCKS, np.int64)
    np.maximum.at(widths, block, degree + 1)
    return widths, np.cumsum(widths)[block] - 1 - degree, lane


def as_matrix(entries: Floats) -> Floats:
    """Return G, of shape (3, 2 n), from the entries that `evaluate` writes."""
    return entries.reshape(-1, 3, 2).swapaxes(0, 1).reshape(3, -1)


def value_at(panel: Floats, u: float, v: float, pairs: int) -> Floats:
    """Return G from a panel as `fit` makes it, with ``2 pairs`` columns."""
    entries = np.empty(ENTRIES * pairs)
    evaluate(arranged(panel, pairs), 0, u, v, entries)
    return as_matrix(entries)


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def _evaluate(context: Any, data: Any, start: Any, u: Any, v: Any, entries: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        numbers = context.make_array(data)(context, builder, arguments[0]).data
        out = context.make_array(entries)(context, builder, arguments[4])
        points = context.insert_unique_const(
            builder.module, "leja_points", ir.ArrayType(_NUMBER, len(POINTS))(POINTS.tolist())
        )
        panel = _Panel(builder.gep(numbers, [arguments[1]]), out.nitems, points, arguments[2])
        bases = _newton_basis(builder, arguments[3])

        def write(first: Any, count: int) -> None:
            totals = _totals(builder, panel, bases, first, count)
            for done in range(0, count, _LANES):
                sums = _sums_of_lanes(builder, totals[done : done + _LANES])
                place = builder.gep(out.data, [builder.add(first, _INDEX(done))])
                builder.store(sums, builder.bitcast(place, sums.type.as_pointer()), align=8)

        # Two pairs at a time make enough independent sums to keep the vector units busy.
        last, most = builder.sub(out.nitems, _INDEX(ENTRIES)), 2 * ENTRIES
        with cgutils.for_range_slice(builder, _INDEX(0), last, _INDEX(most)) as (first, _):
            write(first, most)
        with builder.if_then(cgutils.is_true(builder, builder.urem(out.nitems, _INDEX(most)))):
            write(last, ENTRIES)

    return numba.void(data, numba.int64, numba.float64, numba.float64, entries), generate


@compiled_as(lambda data, start, u, v, entries: _evaluate(data, start, u, v, entries))
def evaluate(data: Floats, start: int, u: float, v: float, entries: Floats) -> None:
    """Fill `entries` with G(u, v), pair by pair, from the arranged panel at `start` in `data`."""
    panel = restored(data[start:], len(entries) // ENTRIES)
    lengths, terms = np.split(panel[1:], [int(panel[0])])
    across, up = (np.cumprod(np.append(1.0, each - POINTS)) for each in (u, v))
    weights = np.concatenate([up[j] * across[: int(count)] for j, count in enumerate(lengths)])
    entries[:] = (terms.reshape(len(entries), -1)[:, : len(weights)] * weights).sum(axis=1)


class _Panel(NamedTuple):
    """LLVM's values for an arranged panel at one u."""

    start: Any
    entries: Any
    points: Any
    u: Any


def _totals(builder: Any, panel: _Panel, bases: list[Any], first: Any, count: int) -> list[Any]:
    """Return `count` entries from the `first` on, each as a vector whose lanes add up to it."""
    terms = builder.bitcast(builder.gep(panel.start, [_INDEX(_HEADER)]), _VECTOR.as_pointer())
    terms = builder.gep(terms, [first])
    totals: list[Any] = []
    for block, basis in enumerate(bases):
        width = builder.fptosi(builder.load(builder.gep(panel.start, [_INDEX(block)])), _INDEX)
        sums = _horner(builder, panel, terms, width, count)
        totals = [
            _fma(builder, basis, each, totals[entry]) if block else builder.fmul(basis, each)
            for entry, each in enumerate(sums)
        ]
        terms = builder.gep(terms, [builder.mul(width, panel.entries)])
    return totals


def _newton_basis(builder: Any, v: Any) -> list[Any]:
    """Return the products of ``v - POINTS[m]`` over m < j, as one vector for each block."""
    ones, bases = _VECTOR([1.0] * _LANES), []
    points, before = np.resize(POINTS, (_BLOCKS, _LANES)).tolist(), ones

    def shifted(values: Any, places: int) -> Any:
        lanes = [lane - places if lane >= places else _LANES for lane in range(_LANES)]
        return _shuffled(builder, values, ones, lanes)

    for block in points:
        products = builder.fsub(_repeated(builder, v), _VECTOR(block))
        for level in range((_LANES - 1).bit_length()):
            products = builder.fmul(products, shifted(products, 2**level))
        bases.append(builder.fmul(before, shifted(products, 1)))
        before = builder.fmul(before, _shuffled(builder, products, ones, [_LANES - 1] * _LANES))
    return bases


def _horner(builder: Any, panel: _Panel, terms: Any, width: Any, count: int) -> list[Any]:
    """Sum the lines of one block along u, for `count` entries."""
    sums = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(count)]
    with cgutils.for_range(builder, width) as loop:
        degree = builder.sub(builder.sub(width, _INDEX(1)), loop.index)
        point = builder.load(builder.gep(panel.points, [_INDEX(0), degree]))
        factor = _repeated(builder, builder.fsub(panel.u, point))
        row = builder.gep(terms, [builder.mul(loop.index, panel.entries)])
        for entry, total in enumerate(sums):
            term = builder.load(builder.gep(row, [_INDEX(entry)]), align=8)
            builder.store(_fma(builder, builder.load(total), factor, term), total)
    return [builder.load(total) for total in sums]


def _sums_of_lanes(builder: Any, vectors: list[Any]) -> Any:
    """Return one vector that holds the sum of each of some, by adding neighbouring lanes."""
    count, vectors = len(vectors), vectors + [_VECTOR(None)] * (_LANES - len(vectors))
    even, odd = [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]
    while len(vectors) > 1:
        vectors = [
            builder.fadd(_shuffled(builder, one, two, even), _shuffled(builder, one, two, odd))
            for one, two in zip(vectors[::2], vectors[1::2], strict=True)
        ]
        even, odd = [0, 1, 4, 5, 8, 9, 12, 13], [2, 3, 6, 7, 10, 11, 14, 15]
    return _shuffled(builder, vectors[0], vectors[0], [*range(count)])


def _fma(builder: Any, one: Any, two: Any, addend: Any) -> Any:
    return builder.fadd(builder.fmul(one, two, flags=["contract"]), addend, flags=["contract"])


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), number, _LANE(0))
    return _shuffled(builder, first, first, [0] * _LANES)


def _shuffled(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_LANE, len(lanes))(lanes))
