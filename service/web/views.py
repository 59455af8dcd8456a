"""The parts of a result that the page plots, cut to the size of a screen, so that a browser never loads it whole."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from core.arrays import Index, Real
from service.formats.output import GRID, Output
from service.formats.quantities import FIELD, sweep_axis
from service.formats.results import formats_of
from service.schemas.reading import Fields

_QUANTITIES = ("level", "tl", "sel", "peak")  # the first that a result has is shown first
_MOST_LINES = 8  # as many as the page has colours
_LINE_POINTS = 20_000
_WAVEFORM_POINTS = 100_000
_MOST_ARRIVALS, _ARRIVAL_POINTS = 20, 4000
_PICTURE = (800, 1500)  # rows and columns
_MAP = (3600, 300)  # every bearing, and as many ranges as fit in the map's radius
_CHOSEN_AXES = ("bearings", "frequencies", "receiver_depths")


class ViewFields(Fields):
    """`at` has a value for each axis, and `across` names the axis that gets a line for each value, or is empty.

    A choice that the result does not offer falls back on one that it does, so that one choice serves several results.
    """

    quantity: str | None = None
    at: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies it)
    across: str | None = None
    only_lines: bool = False


@dataclass
class _Cutter:
    """Cuts arrays at the chosen point. Axes go by the page's names, which for a sweep are the paths that it varies."""

    output: Output
    values: dict[str, list[Any]]
    indices: dict[str, int]
    own_names: dict[str, str]

    def axes_of(self, name: str) -> list[str]:
        paths = {own: path for path, own in self.own_names.items()}
        return [paths.get(axis, axis) for axis in self.output.axes_of(name)]

    def fixed(self, name: str, *kept: str | None) -> list[str]:
        return [axis for axis in self.axes_of(name) if axis not in kept]

    def cut(self, name: str, *kept: str, **moved: int) -> Real:
        indices = self.indices | moved
        at = {self.own_names.get(axis, axis): indices[axis] for axis in self.fixed(name, *kept)}
        return self.output.at(**at)[name]

    def picture(self, name: str, y: str, x: str, most: tuple[int, int]) -> dict[str, Any]:
        z = self.cut(name, y, x)
        rows, columns = (slice(None, None, -(-size // limit) or 1) for size, limit in zip(z.shape, most, strict=True))
        shown = z[rows, columns].astype(float).round(2)
        axes = {"x": self.output[x][columns], "y": self.output[y][rows]}
        return {**axes, "z": shown, "fixed": self.fixed(name, y, x), "thinned": shown.size < z.size, "columns": columns}


def view_of(output: Output, choice: ViewFields) -> dict[str, Any]:
    cutter = _cutter(output, choice.at)
    quantities = [name for name in _QUANTITIES if name in output]
    quantity = choice.quantity if choice.quantity in quantities else quantities[0]
    comparable = [axis for axis in cutter.fixed(quantity, "ranges") if len(cutter.values[axis]) > 1]
    usual = next((axis for axis in comparable if axis != "bearings"), "")
    across = choice.across if choice.across in (*comparable, "") else usual
    plots = {"lines": _lines(cutter, quantity, across)}
    if not choice.only_lines:
        plots |= _pictures(cutter, quantity) | (_waveforms(cutter) if "waveform" in output else {})
    used = {axis for plot in plots.values() for axis in plot["fixed"]}
    return {
        **_facts(output),
        **plots,
        "quantities": quantities,
        "quantity": quantity,
        "comparable": comparable,
        "across": across,
        "axes": {axis: values for axis, values in cutter.values.items() if axis in used},
        "at": {axis: values[cutter.indices[axis]] for axis, values in cutter.values.items()},
    }


def _cutter(output: Output, at: dict[str, Any]) -> _Cutter:
    swept = {axis["name"]: axis["values"] for axis in output.about.get("axes", ())}
    # A path may be the name of one of the result's own axes, as receiver_depths is.
    own_names = {
        (f"vary.{path}" if path in output and sweep_axis(path) != path else path): sweep_axis(path) for path in swept
    }
    values = dict(zip(own_names, swept.values(), strict=True))
    chosen = (*_CHOSEN_AXES, "ranges") if "waveform" in output else _CHOSEN_AXES
    values |= {axis: output[axis].tolist() for axis in chosen if axis in output}
    first = {"ranges": len(output.ranges) - 1}
    indices = {
        axis: each.index(at[axis]) if at.get(axis) in each else first.get(axis, 0) for axis, each in values.items()
    }
    return _Cutter(output, values, indices, own_names)


def _facts(output: Output) -> dict[str, Any]:
    job, deck = output.job, output.about["solver"].get("deck", {})
    varied = {axis["name"].lower() for axis in output.about.get("axes", ())}
    given = {"frequency": deck.get("freq"), "source_depth": deck.get("zs"), **job}
    return {
        **{name: None if name in varied else given.get(name) for name in ("frequency", "source_depth", "weighting")},
        "ricker": None if "pulse.ricker" in varied else (job.get("pulse") or {}).get("ricker"),
        "band_ends": output["frequencies"][[0, -1]] if "frequencies" in output else None,
        "title": job.get("title") or job.get("deck", "").partition("\n")[0].strip() or None,
        "dialect": job.get("dialect"),
        "two_way": job.get("backscatter") is True,
        "warnings": output.about["warnings"],
        "formats": formats_of(output),
        # Members differ in theirs, and the page then asks for the outline of the one that is shown.
        "interfaces": None if varied or "bearings" in output else output.about["interfaces"],
    }


def _spread(count: int, most: int) -> list[int]:
    return [int(i) for i in np.unique(np.linspace(0, count - 1, min(count, most)).round())]


def _extremes(y: Real, most: int) -> Index:
    """The points to draw. A long line keeps the highest and the lowest of each stretch, and so its peaks and nulls."""
    if len(y) <= most:
        return np.arange(len(y))
    width = -(-2 * len(y) // most)
    stretches = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    blank, starts = np.isnan(stretches), width * np.arange(len(stretches))
    lows, highs = np.where(blank, np.inf, stretches).argmin(axis=1), np.where(blank, -np.inf, stretches).argmax(axis=1)
    return np.unique(np.concatenate([[0, len(y) - 1], starts + lows, starts + highs]))


def _curve(x: Real, y: Real, value: Any, most: int) -> dict[str, Any]:
    kept = _extremes(y, most)
    return {"x": x[kept], "y": y[kept], "value": value}


def _lines(cutter: _Cutter, quantity: str, across: str) -> dict[str, Any]:
    ranges, values = cutter.output.ranges, cutter.values[across] if across else [None]
    curves = [
        _curve(ranges, cutter.cut(quantity, "ranges", **{across: i}).round(3), values[i], _LINE_POINTS)
        for i in _spread(len(values), _MOST_LINES)
    ]
    fixed = cutter.fixed(quantity, "ranges", across)
    return {"curves": curves, "count": len(values), "fixed": fixed, "thinned": len(ranges) > _LINE_POINTS}


def _pictures(cutter: _Cutter, quantity: str) -> dict[str, Any]:
    output, plots = cutter.output, {}
    if FIELD + quantity in output and output[FIELD + quantity].size:
        plots["field"] = cutter.picture(FIELD + quantity, *GRID, _PICTURE)
    if "frequencies" in output and len(output["frequencies"]) > 1:
        plots["bands"] = cutter.picture("tl", "frequencies", "ranges", _PICTURE)
    if "bearings" in output:
        plots["map"] = _map(cutter, quantity)
    if "max_ranges" in output:
        kept = ("bearings", "thresholds")
        axes = {"x": output["thresholds"], "y": cutter.values.get("bearings")}
        plots["reaches"] = {**axes, "z": cutter.cut("max_ranges", *kept), "fixed": cutter.fixed("max_ranges", *kept)}
    return {name: {key: part for key, part in plot.items() if key != "columns"} for name, plot in plots.items()}


def _map(cutter: _Cutter, quantity: str) -> dict[str, Any]:
    plot = cutter.picture(quantity, "bearings", "ranges", _MAP)
    beside = {
        name: cutter.cut(name, "bearings", "ranges")[:, plot["columns"]]
        for name in ("latitudes", "longitudes", "seabed_depths")
        if name in cutter.output
    }
    receiver = cutter.values["receiver_depths"][cutter.indices["receiver_depths"]]
    plot["z"][beside.pop("seabed_depths") < receiver] = np.nan
    return plot | {name: angles.round(5) for name, angles in beside.items()} | {"coast": _coast(cutter.output)}


def _coast(output: Output) -> list[Any]:
    """Each piece of land as its distances east and north of the source, with null between its rings."""
    site = output.about.get("site", {})
    if not site.get("coast") or any(axis["name"].lower().startswith("site") for axis in output.about.get("axes", ())):
        return []
    from pyproj import Proj

    project = Proj(proj="aeqd", lat_0=site["latitude"], lon_0=site["longitude"], ellps="WGS84")
    gap = np.full((2, 1), np.nan)
    return [
        np.hstack([part for ring in rings for part in (np.round(project(*np.transpose(ring))), gap)])
        for rings in site["coast"]
    ]


def _waveforms(cutter: _Cutter) -> dict[str, Any]:
    ranges = cutter.values["ranges"]

    def plot(places: list[int], most: int, *kept: str) -> dict[str, Any]:
        parts = [[cutter.cut(name, "samples", ranges=i) for name in ("times", "waveform")] for i in places]
        curves = [_curve(times, pressure, ranges[i], most) for i, (times, pressure) in zip(places, parts, strict=True)]
        fixed = cutter.fixed("waveform", "samples", *kept)
        return {"curves": curves, "count": len(ranges), "fixed": fixed, "thinned": len(parts[0][0]) > most}

    return {
        "waveform": plot([cutter.indices["ranges"]], _WAVEFORM_POINTS),
        "arrivals": plot(_spread(len(ranges), _MOST_ARRIVALS), _ARRIVAL_POINTS, "ranges"),
    }
