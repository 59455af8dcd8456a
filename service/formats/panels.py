"""The panels of which a result's pictures are made: a field over depth and range, and curves against range."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from core.arrays import Real
from service.formats.figures import COLOURS, literal
from service.formats.output import Output

TL_LABEL = "TL (dB re 1 m)"

_THIN = 0.12  # of the depth shown: a cover thinner than this gets a panel of its own
_MOST_ROWS, _MOST_COLUMNS = 600, 1200  # about the pixels of a panel
_MOST_POINTS = 20_000  # of a curve
COLOUR_SPAN = 55  # dB
_AXIS_SPAN = 110  # dB
_KILOMETRES_FROM = 5000  # m
_UNITS = {"frequency": " (Hz)", "pulse.ricker": " (Hz)", "source_depth": " (m)"}  # what a heading would have stated


class RangeAxis(NamedTuple):
    end: float

    @property
    def unit(self) -> float:
        return 1000 if self.end > _KILOMETRES_FROM else 1

    @property
    def label(self) -> str:
        return f"Range ({'km' if self.unit > 1 else 'm'})"


def stacked_panels(figure: Figure, heights: list[float], axis: RangeAxis) -> list[Axes]:
    panels = list(figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0])
    panels[-1].set(xlabel=axis.label, xlim=(0, axis.end / axis.unit))
    return panels


def spread(count: int, most: int) -> list[int]:
    """Up to `most` of the indices, evenly apart, with the first and the last."""
    return [int(i) for i in np.unique(np.linspace(0, count - 1, min(count, most)).round())]


def thinned(count: int, most: int = _MOST_POINTS) -> slice:
    return slice(0, count, 1 + count // most)


def loss_limits(tl: Real) -> tuple[float, float]:
    """To the nearest 5 dB, leaving out the deepest nulls."""
    finite = tl[np.isfinite(tl)]
    low, high = np.percentile(finite, [0.2, 99.5]) if len(finite) else (0, 100)
    return 5 * np.floor(low / 5), 5 * np.floor(min(high, low + _AXIS_SPAN) / 5) + 5


def edges(centres: Real) -> Real:
    """Of the cells around rising points."""
    if len(centres) == 1:
        return np.asarray(centres[0] + np.array([-0.5, 0.5]) * max(centres[0], 1))
    padded = np.concatenate([[2 * centres[0] - centres[1]], centres, [2 * centres[-1] - centres[-2]]])
    return np.asarray((padded[1:] + padded[:-1]) / 2)


def field_heights(output: Output) -> list[float]:
    """Of the panels that the field needs: none, one, or one more for a thin cover of ice."""
    if "field_tl" not in output or not output["field_tl"].size:
        return []
    return [1, 3.2] if 0 < _cover(output) < _THIN * output["field_depths"][-1] else [3.2]


def _cover(output: Output) -> float:
    interfaces = output.about["interfaces"]
    return float(max(depth for _, depth in interfaces[0])) if len(interfaces) > 1 else 0


def draw_field(panels: list[Axes], output: Output, name: str, axis: RangeAxis, label: str) -> None:
    """`name` is field_tl or field_level. Loud is bright in both."""
    depths, ranges, values = output["field_depths"], output["field_ranges"], output[name]
    columns, sign = thinned(len(ranges), _MOST_COLUMNS), 1 if name == "field_tl" else -1
    low, high = loss_limits(sign * values[thinned(len(depths), _MOST_ROWS), columns])
    least, most = sorted([sign * low, sign * min(high, low + COLOUR_SPAN)])
    scale = ScalarMappable(Normalize(least, most), "viridis_r" if sign > 0 else "viridis")
    for panel in panels:
        bottom = depths[-1] if panel is panels[-1] else 2 * _cover(output)
        rows = thinned(min(int(np.searchsorted(depths, bottom)) + 1, len(depths)), _MOST_ROWS)
        cells = edges(ranges[columns]) / axis.unit, edges(depths[rows])
        # Matplotlib would resample numbers as several arrays of floats, each larger than the picture.
        panel.pcolorfast(*cells, scale.to_rgba(values[rows, columns], bytes=True))
        for interface in map(np.array, output.about["interfaces"]):
            panel.plot(interface[:, 0] / axis.unit, interface[:, 1], color="white", linewidth=0.9)
        panel.set(xlim=(0, axis.end / axis.unit), ylim=(bottom or 1, 0), ylabel="Depth (m)")
    bar = panels[0].figure.colorbar(scale, ax=panels, label=label, extend="both", pad=0.01)
    bar.ax.yaxis.set_inverted(sign > 0)


def draw_curves(panel: Axes, output: Output, name: str, axis: RangeAxis, label: str) -> None:
    """One for each receiver; or, in a sweep, one for each member at the first receiver."""
    varied, depths = output.sweep_axes, output.receiver_depths
    axes = varied or ("receiver_depths",)
    shape = tuple(len(output[along]) for along in axes)
    count, points = int(np.prod(shape)), thinned(len(output.ranges))
    curves = []
    for i, colour in zip(spread(count, len(COLOURS)), COLOURS, strict=False):
        index = dict(zip(axes, map(int, np.unravel_index(i, shape)), strict=True))
        curves.append(output.at(**{"receiver_depths": 0, **index}, ranges=points)[name])
        words = ", ".join(axis_value(output, *place) for place in index.items())
        panel.plot(
            output.ranges[points] / axis.unit,
            curves[-1],
            color=colour,
            linewidth=0.8,
            marker="." if len(output.ranges) < 30 else "",
            label=literal(words) if varied else f"receiver at {words} m",
        )
    sign = 1 if name == "tl" else -1
    low, high = loss_limits(sign * np.array(curves))
    panel.set(ylim=(sign * high, sign * low), ylabel=label)
    panel.grid(color="0.9")
    names = (one["name"] + _UNITS.get(one["name"].strip().lower(), "") for one in output.about.get("axes", ()))
    title = f"{', '.join(names)}; receiver at {depths[0]:g} m" if varied else ""
    title += f" ({len(curves)} of {count})" if len(curves) < count else ""
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    panel.legend(title=literal(title), ncols=4, frameon=False, fontsize="small", title_fontsize="small", **place)


def axis_value(output: Output, axis: str, index: int) -> str:
    value = output[axis][index].item()
    return value[:20] if isinstance(value, str) else f"{value:g}"
