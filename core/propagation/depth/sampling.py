"""Where a depth lies in the mesh, and the pressure there: p in a fluid, and −σzz in a solid."""

from core.arrays import Complex, Real
from core.kernels import kernel, subkernel
from core.propagation.depth.elements import DERIVATIVE, POINTS, fill_shapes
from core.propagation.depth.mesh import Mesh
from core.propagation.depth.section import Section, U, W


@kernel
def locate(mesh: Mesh, boundaries: Real, depth: float, e: int) -> tuple[int, float, float]:
    """The element at or after e that holds a depth, the place in it from −1 to 1, and its size.

    A depth on an interface belongs to the layer above.
    """
    while True:
        thickness = boundaries[mesh.lower[e]] - boundaries[mesh.upper[e]]
        size = mesh.share[e] * thickness
        place = 2 * (depth - boundaries[mesh.upper[e]] - mesh.start[e] * thickness) / size - 1
        if place <= 1 + 1e-9 or e == len(mesh.kind) - 1:
            return e, place, size
        e += 1


@subkernel
def fill_row(mesh: Mesh, section: Section, e: int, place: float, size: float, shape: Real, row: Complex) -> None:
    """The row that takes an element's unknowns to −σzz = −λ u_x − (λ+2μ) w_z, or to p."""
    fill_shapes(place, shape)
    stiffness = rigidity = 0j
    for i in range(POINTS):
        row[i] = shape[i]
        stiffness += shape[i] * section.moduli[mesh.kind[e], U, i]
        rigidity += shape[i] * section.moduli[mesh.kind[e], W, i]
    for j in range(POINTS if mesh.fields[e] == 2 else 0):
        slope = 0.0
        for i in range(POINTS):
            slope += shape[i] * DERIVATIVE[i, j]
        row[2 * j + U], row[2 * j + W] = (2 * rigidity - stiffness) * shape[j], -stiffness * slope * 2 / size
