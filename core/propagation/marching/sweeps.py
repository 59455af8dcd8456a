"""A whole run of one plan: outward, and with backscatter also back to the source and out again."""

import numpy as np

from core.arrays import Complex
from core.propagation.marching.stability import EnergyMonitor
from core.propagation.marching.wavefield import Wavefield
from core.propagation.planning.plan import Plan
from core.propagation.planning.spans import Span, cut_spans
from core.propagation.planning.steps import Step
from core.propagation.receivers.grid import ReceiverGrid
from core.propagation.result import Progress


class Sweeps:
    def __init__(
        self, plan: Plan, source_depth: float, grids: tuple[ReceiverGrid, ReceiverGrid], progress: Progress
    ) -> None:
        self.grids, self._source_depth = grids, source_depth
        self.monitor = EnergyMonitor()
        self._plan, self._spans, self._progress = (
            plan,
            cut_spans(plan, sum(len(grid.depths) for grid in grids)),
            progress,
        )
        self._done, self._work = 0, len(plan.stations.lengths) * (1 if plan.incoming is None else 4)

    def run(self) -> None:
        wave = Wavefield(self._plan)
        if self._plan.incoming is not None:
            self._return_sweep(wave, self._plan.incoming)
        wave.start(self._source_depth)
        for span in self._spans:
            wave.move_to(span.segment, span.boundaries[0], span.centres[0])
            self._outgoing(wave, span, self.monitor)
            self._collect()

    def _return_sweep(self, wave: Wavefield, incoming: Step) -> None:
        """Leave in `wave` the backscattered field, outgoing again, at the starter's range.

        What each station sends back is needed in reverse order. Only the field at the start of each
        span is kept, and the span is marched again when its turn comes.
        """
        direct, monitor, starts = Wavefield(self._plan), EnergyMonitor(), []
        direct.start(self._source_depth)
        for span in self._spans:
            direct.move_to(span.segment, span.boundaries[0], span.centres[0])
            starts.append(direct.v.copy())
            self._outgoing(direct, span, monitor, skip=True)
        for span, start in zip(reversed(self._spans), reversed(starts), strict=True):
            reflected = np.zeros((len(span.starts) + 1, len(start)), np.complex128)
            direct.move_to(span.segment, span.boundaries[0], span.centres[0], start)
            self._outgoing(direct, span, None, skip=True, reflected=reflected[:-1])
            wave.move_to(span.segment, span.boundaries[-1], span.centres[-1])
            for grid in self.grids:
                grid.prepare(span, incoming=True)
            energy = wave.advance(span.step, span.incoming(), self.grids, added=reflected[::-1].copy())
            monitor.record_incoming(span.centres[::-1] / self._plan.k0, energy)
            self._collect(direct=False)
            self._report(span)
        wave.move_to(self._plan.segments[0], self._plan.segments[0].boundaries[0], 0.0)
        wave.cross_start(incoming)
        wave.v *= -1j  # the wave passes through the axis
        wave.cross_start(incoming)

    def _outgoing(
        self, wave: Wavefield, span: Span, monitor: EnergyMonitor | None, *, skip: bool = False, **waves: Complex
    ) -> None:
        for grid in self.grids:
            grid.prepare(span, skip=skip)
        energy = wave.advance(span.step, span.outgoing(), self.grids, **waves)
        if monitor is not None:
            monitor.record((span.starts + span.lengths) / self._plan.k0, energy)
        self._report(span)

    def _collect(self, *, direct: bool = True) -> None:
        for grid in self.grids:
            grid.collect(direct=direct)

    def _report(self, span: Span) -> None:
        self._done += len(span.starts)
        self._progress(self._done / self._work)
