"""Reading the field, and each term of its step, at the receivers' depths."""

from typing import NamedTuple

import numpy as np

from core.arrays import Complex, Index, Real
from core.kernels import inner_kernel
from core.propagation.depth.elements import POINTS
from core.propagation.depth.mesh import Mesh
from core.propagation.depth.resolvent import WIDTH, Resolvent, element_lanes
from core.propagation.depth.sampling import fill_row, locate
from core.propagation.depth.section import Section
from core.simd import add_product, load, splat, store


class Probes(NamedTuple):
    """Depths to probe. A station whose slot is not negative writes to `values[slot]`."""

    depths: Real
    slots: Index
    values: Complex


@inner_kernel
def probe(mesh: Mesh, section: Section, step: Resolvent, depths: Real, v: Complex, b: Complex, out: Complex) -> None:
    """After `solve_edges` with b = L v: out[depth] holds the pressure of v, then that of each lane.

    Depths increase.
    """
    batches, e, loaded = step.batches, int(np.int64(0)), -1  # not a literal, which would compile callees twice
    shape, row = np.empty(POINTS), np.empty(2 * POINTS, np.complex128)
    lanes, result = np.empty(4 * POINTS * batches * WIDTH), np.empty(2 * WIDTH)
    for number, depth in enumerate(depths):
        e, place, size = locate(mesh, section.boundaries, depth, e)
        if e != loaded:
            element_lanes(mesh, step, e, b, lanes)
            loaded = e
        fill_row(mesh, section, e, place, size, shape, row)
        unknowns = POINTS * mesh.fields[e]
        out[number, 0] = 0
        for i in range(unknowns):
            out[number, 0] += row[i] * v[mesh.first[e] + i]
        for batch in range(batches):
            value = splat(0.0, WIDTH)
            for i in range(unknowns):
                value = add_product(value, load(lanes, i * batches + batch, WIDTH), row[i])
            store(result, 0, value)
            for lane in range(WIDTH):
                out[number, 1 + batch * WIDTH + lane] = complex(result[lane], result[WIDTH + lane])
