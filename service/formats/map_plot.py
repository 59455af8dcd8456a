"""A map's picture: TL or the level round the source, in the plane that keeps range and bearing from it true."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from core.arrays import Real
from core.broadband.bands import band_name
from core.site.coast import map_box
from core.site.contours import outline
from core.site.radial import Position
from service.formats.band_plot import LEVEL_LABEL
from service.formats.output import Output
from service.formats.panels import COLOUR_SPAN, TL_LABEL, RangeAxis, edges, loss_limits, spread, thinned

_MOST_RECEIVERS = 4
_MOST_RANGES = 500  # about the pixels along a radial
_WIDEST_WEDGE, _LONE_WEDGE, _ARC_STEP = 45.0, 4.0, 2.0  # degrees
_COLOURED = (1, 97)  # percentiles: the source's surroundings and the deepest shadows would take up most of the colours
_LAND, _SHORE = "#d9cfb8", "#5c5340"
_LINES = (("#d55e00", "-"), ("black", "-"), ("#cc79a7", "-"), ("#d55e00", "--"), ("black", "--"), ("#cc79a7", "--"))
_HALO = [withStroke(linewidth=2.2, foreground="white")]


def map_height(output: Output) -> float:
    """In inches."""
    return 3.7 if len(output.receiver_depths) == 2 else 6.8


def draw_map(figure: Figure, output: Output) -> None:
    """A panel for each of a few receivers. One that is under the seabed is left blank there."""
    name, label, sign = ("level", LEVEL_LABEL, -1) if "level" in output else ("tl", TL_LABEL, 1)
    if name == "tl" and "frequencies" in output:
        middle = len(output["frequencies"]) // 2
        label, output = f"{label}, {band_name(output['frequencies'][middle])} Hz band", output.at(frequencies=middle)
    receivers, axis = spread(len(output.receiver_depths), _MOST_RECEIVERS), RangeAxis(output.ranges[-1])
    part = output.at(ranges=thinned(len(output.ranges), _MOST_RANGES))
    depths, ranges = output.receiver_depths[receivers], output.ranges[thinned(len(output.ranges), _MOST_RANGES)]
    values = np.array([part.at(receiver_depths=k)[name] for k in receivers])
    values[depths[:, None, None] > part["seabed_depths"]] = np.nan
    losses = sign * values[np.isfinite(values)]
    low, high = loss_limits(losses.clip(*np.percentile(losses, _COLOURED)) if len(losses) else losses)
    limits = sorted([sign * low, sign * min(high, low + COLOUR_SPAN)])
    angles, owners = _wedges(output["bearings"])
    radii = np.maximum(edges(ranges), 0) / axis.unit
    mesh = np.outer(np.sin(angles), radii), np.outer(np.cos(angles), radii)
    columns = min(len(receivers), 2)
    panels = [figure.add_subplot(-(-len(receivers) // columns), columns, k + 1) for k in range(len(receivers))]
    for panel, depth, plane in zip(panels, depths, values, strict=True):
        cells = np.where(owners[:, None] >= 0, plane[owners], np.nan)
        colours = "viridis_r" if sign > 0 else "viridis"
        image = panel.pcolormesh(*mesh, cells, cmap=colours, vmin=limits[0], vmax=limits[1], rasterized=True)
        _draw_place(panel, output, axis)
        _draw_thresholds(panel, output, axis)
        panel.set_title(f"receiver at {depth:g} m", loc="left", fontsize="small")
    bar = figure.colorbar(image, ax=panels, label=label, extend="both", pad=0.02, shrink=0.85)
    bar.ax.yaxis.set_inverted(sign > 0)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False, fontsize="small"
    )


def _wedges(bearings: Real) -> tuple[Real, Any]:
    """The edges of thin sectors, in radians, and the radial that colours each, or −1 between the radials' wedges."""
    around, order = np.unique(bearings % 360, return_index=True)
    gaps = np.diff(around, append=around[0] + 360)
    usual = min(np.median(np.sort(gaps)[:-1]), _WIDEST_WEDGE) if len(gaps) > 1 else _LONE_WEDGE
    halves = np.where(gaps > min(2 * usual, _WIDEST_WEDGE) + 1e-6, usual, gaps) / 2
    angles, owners = [], []
    for k, bearing in enumerate(around):
        count = int(np.ceil((halves[k - 1] + halves[k]) / _ARC_STEP))
        angles += [np.linspace(bearing - halves[k - 1], bearing + halves[k], count + 1)]
        owners += [*[order[k]] * count, -1]
    return np.radians(np.concatenate(angles)), np.array(owners[:-1])


def _draw_place(panel: Axes, output: Output, axis: RangeAxis) -> None:
    site, unit = output.about["site"], "km" if axis.unit > 1 else "m"
    west, east, south, north = np.array(map_box(output["bearings"], axis.end)) / axis.unit
    where = ""
    if site["latitude"] is not None:
        source = Position(site["latitude"], site["longitude"])
        where = f", {_angle(source.latitude, 'NS')} {_angle(source.longitude, 'EW')}"
        for k, rings in enumerate(site.get("coast", ())):
            planar = [np.column_stack(source.plane(*np.array(ring).T[::-1])) / axis.unit for ring in rings]
            land = Path.make_compound_path(*(Path(ring, closed=True) for ring in planar))
            panel.add_patch(PathPatch(land, facecolor=_LAND, edgecolor=_SHORE, linewidth=0.7, label="land" * (k == 0)))
        _draw_graticule(panel, source, np.linspace(west, east, 60), np.linspace(south, north, 60), axis.unit)
    panel.plot(0, 0, "*", color="white", markeredgecolor="black", markersize=11, label=f"source{where}", zorder=5)
    length = float(MaxNLocator(2, steps=[1, 2, 5, 10]).tick_values(0, (east - west) / 5)[1])
    start, level = west + 0.04 * (east - west), south + 0.04 * (north - south)
    panel.plot([start, start + length], [level] * 2, color="black", linewidth=2, solid_capstyle="butt", zorder=5)
    beside: dict[str, Any] = {"xytext": (0, 3), "textcoords": "offset points", "path_effects": _HALO}
    panel.annotate(f"{length:g} {unit}", (start, level), fontsize="small", **beside)
    panel.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    panel.set(xlabel=f"East of the source ({unit})", ylabel=f"North of the source ({unit})")


def _draw_graticule(panel: Axes, source: Position, x: Real, y: Real, unit: float) -> None:
    latitudes, longitudes = source.offset(*np.meshgrid(x * unit, y * unit))
    longitudes = source.longitude + (longitudes - source.longitude + 180) % 360 - 180
    for angles, letters in ((latitudes, "NS"), (longitudes, "EW")):
        if np.ptp(angles) > 180:  # the pole is in view, where meridians meet
            continue
        levels = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(angles.min(), angles.max())
        lines = panel.contour(x, y, angles, levels, colors="0.45", linewidths=0.3, linestyles="solid")
        for level, segments in zip(lines.levels, lines.allsegs, strict=True):
            points = max(segments, key=len, default=np.zeros((0, 2)))
            if len(points := points[(points[:, 0] > x[len(x) // 6]) & (points[:, 1] > y[len(y) // 12])]):
                end = tuple(points[points[:, 0 if letters == "NS" else 1].argmax()])
                style: dict[str, Any] = {"xytext": (-2, -2), "textcoords": "offset points", "path_effects": _HALO}
                panel.annotate(
                    _angle(level, letters), end, ha="right", va="top", fontsize="x-small", color="0.3", **style
                )


def _angle(degrees: float, letters: str) -> str:
    degrees = (degrees + 180) % 360 - 180
    return f"{abs(round(degrees, 5)):.8g}° {letters[int(degrees < 0)]}"


def _draw_thresholds(panel: Axes, output: Output, axis: RangeAxis) -> None:
    if "thresholds" not in output:
        return
    thresholds = output["thresholds"]
    for k, (colour, dashes) in zip(spread(len(thresholds), len(_LINES)), _LINES, strict=False):
        bearings, ranges = outline(output["bearings"], output["max_ranges"][:, k] / axis.unit)
        x, y = ranges * np.sin(np.radians(bearings)), ranges * np.cos(np.radians(bearings))
        label = f"{thresholds[k]:g} dB" + ("" if ranges.any() else ", not reached")
        panel.plot(x, y, color=colour, linestyle=dashes, linewidth=1.1, path_effects=_HALO, label=label)
