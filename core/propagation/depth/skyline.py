"""A = L·D·U with no pivoting, for one matrix in each vector lane, and solves with both A and Aᵀ.

A pattern has a line for each row i: its first column, where it starts, where its right-hand side lies, and the
last row that reaches column i. Entry j of the row takes SLOTS slots from base + SLOTS·(start + j): A[i, j] and
then A[j, i], for each of two batches of lanes. A right-hand side takes as many, for A and Aᵀ. The four are worked
on together, since each alone is a chain of sums that would leave the processor waiting. Only the first `pivots`
unknowns are eliminated, which leaves the Schur complement on the rest.
"""

import numpy as np

from core.arrays import Index, Real
from core.kernels import subkernel
from core.simd import load, reciprocal, store, subtract_product

WIDTH, BATCHES = 8, 2
SLOTS = 2 * BATCHES
FIRST, START, PLACE, LAST = range(4)


def skyline(firsts: Index, places: Index) -> Index:
    """The pattern of rows that begin at the columns `firsts`, which never fall."""
    rows = np.arange(len(firsts))
    starts = np.cumsum(rows + 1 - firsts) - rows - 1
    return np.column_stack([firsts, starts, places, np.searchsorted(firsts, rows, side="right") - 1])


@subkernel
def eliminate(pattern: Index, size: int, pivots: int, matrix: Real, base: int) -> None:
    """In place: L and U with unit diagonals, and 1/D."""
    for i in range(size):
        row, first = base + SLOTS * pattern[i, START], pattern[i, FIRST]
        for j in range(first + 1, i):
            other, own = base + SLOTS * pattern[j, START], row + SLOTS * j
            a, b = load(matrix, own, WIDTH), load(matrix, own + 1, WIDTH)
            c, d = load(matrix, own + 2, WIDTH), load(matrix, own + 3, WIDTH)
            for k in range(max(first, pattern[j, FIRST]), min(j, pivots)):
                left, right = row + SLOTS * k, other + SLOTS * k
                a = subtract_product(a, load(matrix, left, WIDTH), load(matrix, right + 1, WIDTH))
                b = subtract_product(b, load(matrix, left + 1, WIDTH), load(matrix, right, WIDTH))
                c = subtract_product(c, load(matrix, left + 2, WIDTH), load(matrix, right + 3, WIDTH))
                d = subtract_product(d, load(matrix, left + 3, WIDTH), load(matrix, right + 2, WIDTH))
            store(matrix, own, a)
            store(matrix, own + 1, b)
            store(matrix, own + 2, c)
            store(matrix, own + 3, d)
        for batch in range(0, SLOTS, 2):
            diagonal = load(matrix, row + SLOTS * i + batch, WIDTH)
            for j in range(first, min(i, pivots)):
                scale, own = (
                    load(matrix, base + SLOTS * (pattern[j, START] + j) + batch, WIDTH),
                    row + SLOTS * j + batch,
                )
                lower, upper = load(matrix, own, WIDTH) * scale, load(matrix, own + 1, WIDTH)
                diagonal = subtract_product(diagonal, lower, upper)
                store(matrix, own, lower)
                store(matrix, own + 1, upper * scale)
            if i < pivots:
                diagonal = reciprocal(diagonal)
            store(matrix, row + SLOTS * i + batch, diagonal)


@subkernel
def forward(pattern: Index, size: int, pivots: int, matrix: Real, base: int, x: Real, place: int) -> None:
    """x ← L⁻¹x, and U⁻ᵀx beside it."""
    for i in range(1, size):
        row, own = base + SLOTS * pattern[i, START], place + pattern[i, PLACE]
        a, b, c, d = load(x, own, WIDTH), load(x, own + 1, WIDTH), load(x, own + 2, WIDTH), load(x, own + 3, WIDTH)
        for j in range(pattern[i, FIRST], min(i, pivots)):
            entry, known = row + SLOTS * j, place + pattern[j, PLACE]
            a = subtract_product(a, load(matrix, entry, WIDTH), load(x, known, WIDTH))
            b = subtract_product(b, load(matrix, entry + 1, WIDTH), load(x, known + 1, WIDTH))
            c = subtract_product(c, load(matrix, entry + 2, WIDTH), load(x, known + 2, WIDTH))
            d = subtract_product(d, load(matrix, entry + 3, WIDTH), load(x, known + 3, WIDTH))
        store(x, own, a)
        store(x, own + 1, b)
        store(x, own + 2, c)
        store(x, own + 3, d)


@subkernel
def backward(pattern: Index, pivots: int, matrix: Real, base: int, x: Real, place: int) -> None:
    """x ← U⁻¹D⁻¹x on the pivots, and L⁻ᵀD⁻¹x beside it, once the other unknowns are known."""
    for j in range(pivots - 1, -1, -1):
        own, diagonal = place + pattern[j, PLACE], base + SLOTS * (pattern[j, START] + j)
        one, other = load(matrix, diagonal, WIDTH), load(matrix, diagonal + 2, WIDTH)
        a, b = load(x, own, WIDTH) * one, load(x, own + 1, WIDTH) * one
        c, d = load(x, own + 2, WIDTH) * other, load(x, own + 3, WIDTH) * other
        for i in range(pattern[j, LAST], j, -1):
            entry, known = base + SLOTS * (pattern[i, START] + j), place + pattern[i, PLACE]
            a = subtract_product(a, load(matrix, entry + 1, WIDTH), load(x, known, WIDTH))
            b = subtract_product(b, load(matrix, entry, WIDTH), load(x, known + 1, WIDTH))
            c = subtract_product(c, load(matrix, entry + 3, WIDTH), load(x, known + 2, WIDTH))
            d = subtract_product(d, load(matrix, entry + 2, WIDTH), load(x, known + 3, WIDTH))
        store(x, own, a)
        store(x, own + 1, b)
        store(x, own + 2, c)
        store(x, own + 3, d)
