"""RAM's march, (M + μD) u_new = (M + γD) u_old for every term, with the terms in vector lanes.

Up to WIDTH terms make one group, applied in sum form: c·u + Σ a (D + M/μ)⁻¹ M u. Groups follow one
another as factors, since one long sum would lose digits. Elimination runs from both ends toward the
seafloor, so that when that moves only the rows beside it are factored again.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import Complex, Index, Real
from core.kernels import kernel
from core.ram.grid import AMPLITUDE, INVERSE_DENSITY, SEABED, SQUARE, WATER
from core.rational.table import Rational, from_factors
from core.simd import allocate, flush_denormals, load, pack, reciprocal, splat, store, subtract_product, total

WIDTH = 8


class Column(NamedTuple):
    """The water column as the march last left it. `marks` holds its surface node and its seafloor node."""

    medium: Complex
    rows: Complex  # of D, scaled so that M is (1, 4, 1)
    marks: Index
    scale: float
    slides: bool


class Terms(NamedTuple):
    """Factors are indexed [group][node]; each node has a weighted inverse pivot and its coupling ahead."""

    constants: Complex
    inverse_mu: Real
    weights: Real
    ahead: Real  # for the way in: a/pivot, then the coupling to the node before
    back: Real  # for the way out: the coupling to the node after
    partial: Real


def new_column(nz: int, k0: float, dz: float, *, slides: bool) -> Column:
    return Column(
        np.zeros((nz + 2, 3), np.complex128),
        np.zeros((nz + 2, 3), np.complex128),
        np.array([-1, -1]),
        k0 * dz,
        slides,
    )


def new_terms(g: Rational, nz: int) -> Terms:
    count = -(-len(g.mu) // WIDTH)
    groups = [from_factors(g.gamma[i::count], g.mu[i::count]) for i in range(count)]
    return Terms(
        np.array([1 + np.sum(group.alpha / group.mu) for group in groups]),
        pack(np.concatenate([np.resize(1 / group.mu, WIDTH) for group in groups]), WIDTH),
        pack(
            np.concatenate([np.pad(-group.alpha / group.mu**2, (0, WIDTH - len(group.mu))) for group in groups]),
            WIDTH,
        ),
        *(allocate(slots * (nz + 2), WIDTH) for slots in (2 * count, count, 1)),
    )


@kernel
def march(
    column: Column,
    terms: Terms,
    materials: Complex,
    surfaces: Index,
    floors: Index,
    fresh: bool,
    u: Complex,
    nodes: Index,
    slots: Index,
    out: Complex,
) -> Complex:
    """Take one step for each entry of `floors`. `fresh` says that the materials or the terms are new.

    Returns a·u at the first two `nodes` after each step. A step whose slot is not negative also
    writes a·u at the other nodes to that row of `out`.
    """
    flushing = flush_denormals(True)
    line = np.empty((len(floors), 2), np.complex128)
    for step, floor in enumerate(floors):
        surface = surfaces[step]
        if fresh or floor != column.marks[1] or surface != column.marks[0]:
            _update(column, terms, materials, surface, floor, fresh)
            fresh = False
        u[: surface + 1] = 0
        for group in range(len(terms.constants)):
            _solve(terms, group, surface, max(floor, surface + 1), u)
        for i in range(len(nodes) if slots[step] >= 0 else 2):
            value = column.medium[nodes[i], AMPLITUDE].real * u[nodes[i]]
            if i < 2:
                line[step, i] = value
            else:
                out[slots[step], i - 2] = value
    flush_denormals(flushing)
    return line


@kernel
def _update(column: Column, terms: Terms, materials: Complex, surface: int, floor: int, fresh: bool) -> None:
    medium, last = column.medium, len(column.medium) - 1
    low, high = min(floor, column.marks[1]), max(floor, column.marks[1]) + 1
    if fresh or surface != column.marks[0]:
        low, high = 0, max(high, surface + 2, column.marks[0] + 2)
    if fresh or (column.slides and floor != column.marks[1]):
        high = last
    high = min(high, last)
    column.marks[0], column.marks[1] = surface, floor
    for j in range(low, high + 1):
        part, node = (WATER, j) if j <= floor else (SEABED, j - floor - 1 if column.slides else j)
        for i in range(3):
            medium[j, i] = materials[part, node, i]
    low, high = max(low - 1, 1), min(high + 1, last - 1)
    for j in range(low, high + 1):
        k1, k2, k3 = medium[j - 1, SQUARE], medium[j, SQUARE], medium[j + 1, SQUARE]
        a1, a2, a3 = medium[j - 1, AMPLITUDE].real, medium[j, AMPLITUDE].real, medium[j + 1, AMPLITUDE].real
        b1, b2, b3 = (
            medium[j - 1, INVERSE_DENSITY].real,
            medium[j, INVERSE_DENSITY].real,
            medium[j + 1, INVERSE_DENSITY].real,
        )
        s = 3 / (b2 * a2 * column.scale**2)
        column.rows[j, 0] = s * (b1 + b2) * a1 + (k1 + k2) * 0.5
        column.rows[j, 1] = -s * (b1 + 2 * b2 + b3) * a2 + (k1 + 6 * k2 + k3) * 0.5
        column.rows[j, 2] = s * (b2 + b3) * a3 + (k2 + k3) * 0.5
    meeting = max(floor, surface + 1)
    for group in range(len(terms.constants)):
        store(terms.back, group * (last + 1) + surface, splat(0.0, WIDTH))
        _eliminate(column.rows, terms, group, min(max(low, surface + 1), meeting), meeting, 1)
        _eliminate(column.rows, terms, group, max(high, meeting), meeting, -1)
        _meet(column.rows, terms, group, meeting)


@kernel
def _eliminate(rows: Complex, terms: Terms, group: int, start: int, stop: int, direction: int) -> None:
    base, shift, weight = (
        group * len(rows),
        load(terms.inverse_mu, group, WIDTH),
        load(terms.weights, group, WIDTH),
    )
    onward = load(terms.back, base + start - direction, WIDTH)
    for j in range(start, stop, direction):
        behind = shift + rows[j, 1 - direction]
        inverse = reciprocal(subtract_product(shift * 4.0 + rows[j, 1], behind, onward))
        onward = (shift + rows[j, 1 + direction]) * inverse
        store(terms.ahead, 2 * (base + j), weight * inverse)
        store(terms.ahead, 2 * (base + j) + 1, behind * inverse)
        store(terms.back, base + j, onward)


@kernel
def _meet(rows: Complex, terms: Terms, group: int, j: int) -> None:
    """The row where the two eliminations meet has a neighbour behind it on both sides."""
    place, shift = group * len(rows) + j, load(terms.inverse_mu, group, WIDTH)
    above, below = shift + rows[j, 0], shift + rows[j, 2]
    pivot = subtract_product(shift * 4.0 + rows[j, 1], above, load(terms.back, place - 1, WIDTH))
    inverse = reciprocal(subtract_product(pivot, below, load(terms.back, place + 1, WIDTH)))
    store(terms.ahead, 2 * place, load(terms.weights, group, WIDTH) * inverse)
    store(terms.ahead, 2 * place + 1, above * inverse)
    store(terms.back, place, below * inverse)


@kernel
def _solve(terms: Terms, group: int, surface: int, meeting: int, u: Complex) -> None:
    base, last, constant = group * len(u), len(u) - 1, terms.constants[group]
    ahead, back, partial = terms.ahead, terms.back, terms.partial
    for start, direction in ((surface + 1, 1), (last - 1, -1)):
        value = splat(0.0, WIDTH)
        store(partial, start - direction, value)
        for j in range(start, meeting, direction):
            side = u[np.uint64(j - 1)] + u[np.uint64(j + 1)]
            here = u[np.uint64(j)]
            source = load(ahead, 2 * (base + j), WIDTH) * complex(side.real + 4 * here.real, side.imag + 4 * here.imag)
            value = subtract_product(source, load(ahead, 2 * (base + j) + 1, WIDTH), value)
            store(partial, j, value)
    middle = load(ahead, 2 * (base + meeting), WIDTH) * (u[meeting - 1] + 4 * u[meeting] + u[meeting + 1])
    middle = subtract_product(middle, load(ahead, 2 * (base + meeting) + 1, WIDTH), load(partial, meeting - 1, WIDTH))
    middle = subtract_product(middle, load(back, base + meeting, WIDTH), load(partial, meeting + 1, WIDTH))
    u[meeting] = constant * u[meeting] + total(middle)
    for stop, direction in ((last, 1), (surface, -1)):
        value = middle
        for j in range(meeting + direction, stop, direction):
            value = subtract_product(load(partial, j, WIDTH), load(back, base + j, WIDTH), value)
            u[np.uint64(j)] = constant * u[np.uint64(j)] + total(value)
