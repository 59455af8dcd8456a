"""The field at one range, with the mesh, section and factors that it needs there."""

import cmath
import math

import numpy as np

from core.arrays import Complex, Real
from core.propagation.depth.operators import apply, fractions_on
from core.propagation.depth.remesh import remesh
from core.propagation.depth.resolvent import Resolvent
from core.propagation.depth.section import move, new_section
from core.propagation.depth.source import point_source
from core.propagation.marching.backward_modes import BackwardModes
from core.propagation.marching.march import march
from core.propagation.marching.scattering import new_scatterer
from core.propagation.planning.plan import Plan
from core.propagation.planning.segments import Segment
from core.propagation.planning.spans import SpanStations
from core.propagation.planning.steps import Step
from core.propagation.receivers.grid import ReceiverGrid
from core.propagation.receivers.probe import Probes

NO_WAVES = np.zeros((0, 0), np.complex128)


class Wavefield:
    """`v` is the field times √r, in the units of `media`."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._enter(plan.segments[0], plan.segments[0].boundaries[0], 0.0)
        self.v = np.zeros(len(self._mesh.is_u), np.complex128)

    def start(self, source_depth: float) -> None:
        """At the source: v += e^(iπ/4) (8πk)^(−1/2) e^(ikr) L⁻¹f, for the starter's range r."""
        plan, starter, place = self._plan, self._plan.starter, (self._mesh, self._section)
        source = point_source(self._mesh, plan.media, self._section, plan.k0 * source_depth)
        operator = starter.table.request.operator
        if operator.nu:
            smoothing = fractions_on(self._mesh, np.array([1 - 1 / operator.c]), np.array([1 / operator.c]))
            for _ in range(round(operator.nu)):  # 1/(1 + cq)
                source = apply(*place, smoothing, 0j, source)
        source = apply(*place, fractions_on(self._mesh, starter.shifts, starter.weights), starter.constant, source)
        self.v = self.v + source * cmath.exp(0.25j * math.pi) / math.sqrt(8 * math.pi)
        self._remove_backward_modes()

    def cross_start(self, step: Step) -> None:
        """Over the starter's range, either way."""
        for _ in range(round(self._plan.starter.length / step.length)):
            self.v = apply(self._mesh, self._section, self._factors(step), step.constant, self.v)
            self._remove_backward_modes()

    def move_to(self, segment: Segment, boundaries: Real, r: float, v: Complex | None = None) -> None:
        """Be on a segment's mesh at these boundaries, with v, or else with the present field carried over."""
        if segment is not self._segment:
            old = self._mesh, self._section, self.v
            self._enter(segment, boundaries, r)
            self.v = remesh(*old, self._mesh) if v is None else v
            self._remove_backward_modes()
        else:
            move(self._mesh, self._plan.media, self._section, boundaries, r)
            self.v = self.v if v is None else v

    def advance(
        self,
        step: Step,
        stations: SpanStations,
        grids: tuple[ReceiverGrid, ReceiverGrid],
        added: Complex = NO_WAVES,
        reflected: Complex = NO_WAVES,
    ) -> Real:
        """See `march`. Where backward modes are removed, the stations are taken a few at a time."""
        operators = (
            self._mesh,
            self._plan.media,
            self._section,
            *self._roots,
            self._factors(step),
            step.constant,
        )
        one, other = (grid.probes for grid in grids)
        if self._backward_modes is None or not (self._backward_modes.stride == 1 or stations.changes.any()):
            return march(*operators, stations, (one, other), added, reflected, self.v)
        energies, at = [], slice(0, 0)
        while at.stop < len(stations.centres):
            at = slice(at.stop, at.stop + self._backward_modes.stride)
            probe_sets = (
                Probes(one.depths, one.slots[at], one.values),
                Probes(other.depths, other.slots[at], other.values),
            )
            energies.append(
                march(
                    *operators,
                    SpanStations._make(column[at] for column in stations),
                    probe_sets,
                    added[at],
                    reflected[at],
                    self.v,
                )
            )
            self._remove_backward_modes()
        return np.concatenate(energies)

    def _remove_backward_modes(self) -> None:
        if self._backward_modes is not None:
            self._backward_modes.search()
            self.v = self._backward_modes.remove(self.v)

    def _enter(self, segment: Segment, boundaries: Real, r: float) -> None:
        self._segment, self._mesh = segment, segment.mesh
        self._section = new_section(self._mesh, self._plan.media, boundaries, r)
        self._roots = new_scatterer(self._mesh, self._plan.scattering_centre)
        self._steps: dict[Step, Resolvent] = {}
        self._backward_modes = BackwardModes(self._mesh, self._section) if segment.backward_modes else None

    def _factors(self, step: Step) -> Resolvent:
        if step not in self._steps:
            self._steps = dict(list(self._steps.items())[-2:])  # rough ground changes between a few
            self._steps[step] = fractions_on(self._mesh, step.shifts, step.weights)
        return self._steps[step]
