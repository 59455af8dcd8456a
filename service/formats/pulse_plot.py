"""A pulse as a figure: its waveforms stacked by range, in reduced time."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from core.arrays import Real
from service.formats.figures import COLOURS
from service.formats.output import Output
from service.formats.panels import RangeAxis, draw_curves, spread, stacked_panels

_MOST_RECEIVERS = 3
_MOST_TRACES = 30
_MOST_POINTS = 4000  # of a trace
_UNSHOWN = 1e-4  # of a trace's energy, at each end
_SWING = 0.48  # of the distance between traces


def draw_pulse(figure: Figure, output: Output) -> None:
    """A sweep shows each member's exposure instead."""
    axis = RangeAxis(output.ranges[-1])
    if output.sweep_axes:
        draw_curves(stacked_panels(figure, [1], axis)[0], output, "sel", axis, "SEL (dB re 1 µPa²s)")
        return
    receivers, count = spread(len(output.receiver_depths), _MOST_RECEIVERS), len(output.ranges)
    traces = np.arange(count - 1, -1, -math.ceil(count / _MOST_TRACES))[::-1]
    speed, ranges = output.about["solver"]["pulse"]["reduction_speed"], output.ranges[traces]
    gap = np.diff(ranges, prepend=0 if len(ranges) == 1 else -np.inf).min() / axis.unit
    panels = figure.subplots(1, len(receivers), sharex=True, sharey=True, squeeze=False)[0]
    spans = []
    for panel, receiver in zip(panels, receivers, strict=True):
        for trace, distance in zip(traces, ranges, strict=True):
            times, waveform = output["times"][trace] - distance / speed, output["waveform"][receiver, trace]
            spans += _draw_trace(
                panel, times[np.isfinite(waveform)], waveform[np.isfinite(waveform)], distance / axis.unit, gap
            )
        panel.set_title(f"receiver at {output.receiver_depths[receiver]:g} m", loc="left", fontsize="small")
        panel.grid(axis="x", color="0.9")
    first, last = (min(spans), max(spans)) if spans else (0, 1)
    margin = 0.05 * (last - first) or 1
    limits = ranges[0] / axis.unit - 0.6 * gap, ranges[-1] / axis.unit + 0.6 * gap
    panels[0].set(xlim=(first - margin, last + margin), ylim=limits, ylabel=axis.label)
    figure.supxlabel(f"Time − range / {speed:g} m/s (s). Each trace is scaled to its own peak.", fontsize="medium")


def _draw_trace(panel: Axes, times: Real, waveform: Real, level: float, gap: float) -> list[float]:
    """Returns the times between which nearly all of its energy arrives."""
    if not waveform.any():
        return []
    scaled = waveform / np.abs(waveform).max()
    energy = np.cumsum(scaled**2)
    span = times[np.searchsorted(energy, energy[-1] * np.array([_UNSHOWN, 1 - _UNSHOWN]))]
    if (step := len(times) // _MOST_POINTS) > 1:  # keep the extremes of each stretch, as thinning would alias
        starts = np.arange(0, len(times), step)
        extremes = [np.minimum.reduceat(scaled, starts), np.maximum.reduceat(scaled, starts)]
        times, scaled = np.repeat(times[starts], 2), np.column_stack(extremes).ravel()
    panel.plot(times, level + _SWING * gap * scaled, color=COLOURS[0], linewidth=0.6)
    return list(span)
