"""Carrying the field from one mesh to another of the same waveguide."""

import numpy as np
from numpy.polynomial import legendre

from core.arrays import Complex, Index
from core.propagation.depth.elements import DERIVATIVE, POINTS, WEIGHTS, shapes
from core.propagation.depth.mesh import Mesh
from core.propagation.depth.sampling import fill_row, locate
from core.propagation.depth.section import Section, W

_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(POINTS)


def remesh(old: Mesh, section: Section, v: Complex, new: Mesh) -> Complex:
    """Project stratum by stratum: a node takes ∫ v φ / ∫ φ, which changes travelling waves only to second order."""
    moments, weights = np.zeros(len(new.is_u), np.complex128), np.zeros(len(new.is_u))
    for lower in np.unique(new.lower):
        targets, sources = np.flatnonzero(new.lower == lower), np.flatnonzero(old.lower == lower)
        fields = new.fields[targets[0]]
        rows = _rows(new, targets, fields)
        thickness = max(section.boundaries[lower] - section.boundaries[new.upper[targets[0]]], 1e-12)
        np.add.at(weights, rows, (thickness * new.share[targets, None] / 2 * WEIGHTS)[..., None])
        if not len(sources):
            values = _on_new_stratum(old, section, v, section.boundaries[lower], fields)
            np.add.at(moments, rows, (thickness * new.share[targets, None] / 2 * WEIGHTS)[..., None] * values)
            continue
        cuts = np.append(np.union1d(old.start[sources], new.start[targets]), 1)
        points = cuts[:-1, None] + np.diff(cuts)[:, None] * (_GAUSS + 1) / 2
        bases = []
        for mesh, elements in ((old, sources), (new, targets)):
            holder = elements[np.searchsorted(mesh.start[elements], cuts[:-1], side="right") - 1]
            places = 2 * (points - mesh.start[holder, None]) / mesh.share[holder, None] - 1
            bases.append((shapes(places), _rows(mesh, holder, fields)))
        values = bases[0][0] @ v[bases[0][1]] * (thickness * np.diff(cuts)[:, None] / 2 * _GAUSS_WEIGHTS)[..., None]
        np.add.at(moments, bases[1][1], bases[1][0].transpose(0, 2, 1) @ values)
    moments[new.edge_row[new.fixed]] = 0
    return moments / weights


def _rows(mesh: Mesh, elements: Index, fields: int) -> Index:
    """Indexed [element][node][field]."""
    return np.asarray(mesh.first[elements, None, None] + np.arange(POINTS * fields).reshape(POINTS, fields))


def _on_new_stratum(mesh: Mesh, section: Section, v: Complex, depth: float, fields: int) -> Complex:
    """A stratum starts so thin that it takes the pressure, or the motion, of the place where it appears."""
    e, place, size = locate(mesh, section.boundaries, depth, 0)
    shape, row = np.empty(POINTS), np.empty(2 * POINTS, np.complex128)
    fill_row(mesh, section, e, place, size, shape, row)
    own = v[mesh.first[e] : mesh.first[e] + POINTS * mesh.fields[e]]
    if fields == 1:
        return np.array([row[: len(own)] @ own])
    if mesh.fields[e] == 2:
        return np.asarray(shape @ own.reshape(POINTS, 2))
    motion = np.zeros(2, np.complex128)
    motion[W] = shape @ (section.moduli[mesh.kind[e], 0] * (DERIVATIVE @ own)) * 2 / size
    return motion
