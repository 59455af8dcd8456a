"""The march itself, over a run of stations that share a mesh and a step."""

from typing import NamedTuple

import numpy as np

from core.arrays import Complex, Index, Mask, Real
from core.kernels import kernel
from core.propagation.media import Media
from core.propagation.mesh import Mesh
from core.propagation.probe import probe
from core.propagation.resolvent import ONLY_SUM, Resolvent, factor, solve_edges, take_sum
from core.propagation.scattering import fill_energy, fill_state, scatter
from core.propagation.section import Section, apply_l
from core.simd import flush_denormals


class Stations(NamedTuple):
    """At each, in turn: a wave may be added, the waveguide may change, and a step may be taken."""

    boundaries: Real
    centres: Real
    changes: Mask
    travels: Mask
    watched: Mask


class Ear(NamedTuple):
    """Depths to probe. A station whose slot is not negative writes to `probes[slot]`."""

    depths: Real
    slots: Index
    probes: Complex


@kernel
def march(
    mesh: Mesh,
    media: Media,
    section: Section,
    roots: Resolvent,
    roots_constant: complex,
    step: Resolvent,
    step_constant: complex,
    stations: Stations,
    ears: tuple[Ear, Ear],
    added: Complex,
    reflected: Complex,
    v: Complex,
) -> Real:
    """Advance v in place. `added` and `reflected` have a row for each station, or else none.

    Returns `fill_energy` for each station that scatters or is watched, and −1 for the others.
    """
    flushing = flush_denormals(True)
    b, summed, spare = np.empty_like(v), np.empty_like(v), np.empty_like(v)
    energy = np.full((len(stations.centres), 2), -1.0)
    for i, r in enumerate(stations.centres):
        for row in range(len(v) if len(added) else 0):
            v[row] += added[i, row]
        if stations.changes[i]:
            scatter(
                mesh,
                media,
                section,
                roots,
                roots_constant,
                stations.boundaries[i],
                r,
                v,
                reflected[i] if len(reflected) else spare,
                energy[i],
            )
        if stations.travels[i]:
            factor(mesh, section, step)
            apply_l(mesh, section, v, b)
            solve_edges(mesh, step, b)
            for ear in ears:
                if ear.slots[i] >= 0:
                    probe(mesh, section, step, ear.depths, v, b, ear.probes[ear.slots[i]])
            take_sum(mesh, step, ONLY_SUM, b, summed)
            for row in range(len(v)):
                v[row] = step_constant * v[row] + summed[row]
        if stations.watched[i]:
            fill_state(mesh, section, roots, roots_constant, v, b, summed)
            fill_energy(mesh, b, summed, energy[i])
    flush_denormals(flushing)
    return energy
