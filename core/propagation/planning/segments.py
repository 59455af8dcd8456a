"""Which mesh serves which stations."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Real
from core.propagation.depth.mesh import Mesh, build_mesh
from core.propagation.planning.outline import Outline
from core.propagation.planning.stations import mesh_changes

_STRETCH = 1.5  # the ratio by which a stratum's thickness may change on one mesh, which wastes as many elements
_SMALL_JOB, _SMALL_JOB_STRETCH = 2e4, 12  # below this many elements × stations, a new mesh costs more than it saves
_ELEMENT_RADIANS = 3  # a stratum thinner than this has one element, however thin it is
_RESONANT_WAVELENGTHS = 0.6  # a solid has no backward modes until it is this many shear wavelengths thick


@dataclass(frozen=True, eq=False, kw_only=True)
class Segment:
    """A run of stations on one mesh. `boundaries` is scaled by k0, and starts with the station before."""

    first: int
    mesh: Mesh
    boundaries: Real
    backward_modes: bool


def lay_segments(outline: Outline, centres: Real, *, remove_backward_modes: bool) -> list[Segment]:
    """`centres` are the ranges of the stations, in m."""
    strata, sizing, thinnest = outline.strata, outline.sizing, outline.change.thinnest
    boundaries = strata.boundaries(centres)
    thickness = np.diff(boundaries)
    present = thickness >= thinnest
    speeds = np.array([stratum.slowest for stratum in strata.strata])
    one_element = speeds * _ELEMENT_RADIANS / sizing.omega
    small = len(thickness) * (thickness.max(axis=0) / one_element).sum() < _SMALL_JOB and not outline.band.has_solids
    firsts = mesh_changes(thickness, present, one_element, _SMALL_JOB_STRETCH if small else _STRETCH)
    halfspace = len(strata.layers) - 1  # which, if uniform, has no resonance
    resonates = np.array([s.solid and (s.layer < halfspace or not s.uniform) for s in strata.strata])
    shear_wavelengths = thickness @ (resonates * sizing.omega / (2 * np.pi * speeds))
    segments = []
    for first, end in zip(firsts, [*firsts[1:], len(boundaries)], strict=True):
        depths = boundaries[np.maximum(np.arange(first - 1, end), 0)]
        stacks = sizing.stacks(strata, thickness[first:end].max(axis=0), present[first])
        for stack in stacks[:-1]:  # a stratum about to appear already has some thickness on its mesh
            depths[:, stack.lower] = np.maximum(
                depths[:, stack.lower], depths[:, stack.upper] + thinnest[stack.lower - 1] / 2
            )
        depths = np.column_stack([depths, depths[:, -1] + sizing.absorber.sum()])
        thick = shear_wavelengths[first:end].max() > _RESONANT_WAVELENGTHS and any(stack.solid for stack in stacks)
        segments.append(
            Segment(
                first=int(first),
                mesh=build_mesh(stacks),
                boundaries=outline.k0 * depths,
                backward_modes=remove_backward_modes and bool(thick),
            )
        )
    return segments
