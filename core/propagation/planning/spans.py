"""A plan cut into spans: runs of stations that one call of the march takes."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from core.arrays import Mask, Real
from core.propagation.planning.plan import Plan
from core.propagation.planning.segments import Segment
from core.propagation.planning.steps import Step

_ENERGY_CHECKS = 12  # the fewest over a run; on the flat each costs as much as a step
_LONGEST_UNCHECKED = 64  # steps, so that growth is found near where it starts
_WORK = 3e6  # unknowns × stations in a span, which keeps progress and cancelling prompt
_PROBES = 2e6  # depths × stations × terms in a span, which bounds the memory of its output


class SpanStations(NamedTuple):
    """At each, in turn: a wave may be added, the waveguide may change, and a step may be taken."""

    boundaries: Real
    centres: Real
    changes: Mask
    advances: Mask
    monitored: Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class Span:
    """Lengths are scaled by k0. `boundaries` and `centres` start with the station before the span.

    `end` is exactly where the next span starts, so that every range falls to one span.
    """

    segment: Segment
    step: Step
    boundaries: Real
    centres: Real
    starts: Real
    lengths: Real
    end: float
    monitor_every: int
    changes: Mask

    def outgoing(self) -> SpanStations:
        monitored = np.arange(len(self.starts))[::-1] % self.monitor_every == 0
        return SpanStations(self.boundaries[1:], self.centres[1:], self.changes, self.lengths > 0, monitored)

    def incoming(self) -> SpanStations:
        """The same in reverse, with one more station that returns to where the span began."""
        changes, advances = np.append(False, self.changes[::-1]), np.append(self.lengths[::-1] > 0, False)
        return SpanStations(
            self.boundaries[::-1].copy(), self.centres[::-1].copy(), changes, advances, np.zeros_like(advances)
        )


def cut_spans(plan: Plan, depths: int) -> list[Span]:
    """`depths` is the count of depths at which there is output."""
    stations, k0 = plan.stations, plan.k0
    count = len(stations.lengths)
    # A station that only scatters goes with the next one that advances.
    advancing = np.flatnonzero(stations.lengths)
    lengths = stations.lengths[advancing[np.searchsorted(advancing, np.arange(count))]]
    spans = []
    for segment in plan.segments:
        first, end = max(segment.first, 1), segment.first + len(segment.boundaries) - 1
        most = max(int(min(_WORK / len(segment.mesh.is_u), _PROBES / (33 * depths + 1))), 1)
        if plan.two_way:  # one state is kept for each span, and one for each station of a span
            most = min(most, 8 + 2 * math.isqrt(count))
        moves = stations.moves[np.maximum(np.arange(segment.first - 1, end), 0)]
        changes = (np.diff(moves) > 0) | np.diff(segment.boundaries, axis=0).any(axis=1)
        edges = [first, *(first + 1 + np.flatnonzero(np.diff(lengths[first:end]))), end]
        for start, stop in pairwise(edges):
            for a in range(start, stop, most):
                b = min(a + most, stop)
                spans.append(
                    Span(
                        segment=segment,
                        step=plan.steps[lengths[a]],
                        boundaries=segment.boundaries[a - segment.first : b - segment.first + 1],
                        centres=k0 * stations.centres[a - 1 : b],
                        starts=k0 * stations.starts[a:b],
                        lengths=k0 * stations.lengths[a:b],
                        end=k0 * stations.starts[b] if b < count else math.inf,
                        monitor_every=min(max(count // _ENERGY_CHECKS, 2), _LONGEST_UNCHECKED),
                        changes=changes[a - segment.first : b - segment.first],
                    )
                )
    return spans
