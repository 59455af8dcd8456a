"""A site, and the layers of the waveguide along one of its radials."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from core.problems import InputError, Notice
from core.site.grid import Grid
from core.site.materials import material
from core.site.radial import End, Position, Radial
from core.site.transect import Bathymetry, IceCover, rows_to_land
from core.site.water import Water
from core.waveguide.profiles import Curve


@dataclass(frozen=True, eq=False)
class Section:
    """One radial's ocean. `layers` are a plain job's, and hold out to `end`, if there is one."""

    layers: list[dict[str, Any]]
    seabed: Curve
    ice: Curve | None
    end: End | None
    warnings: list[Notice]


@dataclass(frozen=True, eq=False, kw_only=True)
class Site:
    """A Curve runs along range, and is the same on every bearing. A number for `water` is its speed at all depths.

    `seabed` holds layers as a job does, but with a `thickness` for each but the last. A grid needs the `source`.
    """

    source: Position | None
    bathymetry: Bathymetry | Curve
    water: Water | float
    seabed: tuple[dict[str, Any], ...]
    ice: IceCover | Curve | None = None

    def depth_at_source(self) -> float:
        """At or below 0 on land. A source for which a grid has nothing is refused."""
        if self.source is None:
            assert isinstance(self.bathymetry, Curve)
            return float(self.bathymetry(0))
        point = np.array([self.source.latitude]), np.array([self.source.longitude])
        grids = [("bathymetry", self.bathymetry.depths)] if isinstance(self.bathymetry, Bathymetry) else []
        grids += [("water", grid) for grid in self.water.grids] if isinstance(self.water, Water) else []
        grids += [("ice", self.ice.thickness)] if isinstance(self.ice, IceCover) else []
        for field, grid in grids:
            require_inside(field, grid, self.source)
        if isinstance(self.ice, IceCover) and np.isnan(self.ice.at(*point)[0]):
            raise InputError("ice", f"the grid has no thickness at or near the source, at {self.source}")
        depth = float(self.bathymetry(0) if isinstance(self.bathymetry, Curve) else self.bathymetry.at(*point)[0])
        if np.isnan(depth):
            raise InputError("bathymetry", f"the grid has no value at the source, at {self.source} (range 0 m)")
        return depth

    def section(self, bearing: float, max_range: float) -> Section:
        """The source must be at sea."""
        radial = None if self.source is None else Radial(self.source, bearing)
        if isinstance(self.bathymetry, Curve):
            bottom, end = rows_to_land(self.bathymetry, max_range)
        else:
            assert radial is not None
            bottom, end = self.bathymetry.along(radial, max_range)

        def reach() -> float:
            return max_range if end is None else end.range

        ice, speed, warnings = self.ice, self.water, list[Notice]()
        if isinstance(ice, IceCover):
            assert radial is not None
            ice, off_grid = ice.along(radial, reach()) if reach() else (None, None)
            end = off_grid or end
        if isinstance(speed, Water) and radial is not None and reach():
            end = speed.reach(radial, reach()) or end
        if isinstance(speed, Water) and reach():
            speed, warnings, off_grid = speed.along(radial, bottom, reach())
            end = off_grid or end
        if not reach():
            return Section([], bottom, None, end, [])
        layers = [{"name": "water", "density": 1.0, "cp": speed, "bottom": _rows(bottom)}, *self._seabed(bottom)]
        if ice is not None and ice.y.any():
            layers.insert(0, {"name": "ice", **material("ice"), "bottom": _rows(ice)})
        return Section(layers, bottom, ice, end, warnings)

    def _seabed(self, top: Curve) -> list[dict[str, Any]]:
        layers = []
        for given in self.seabed:
            layers.append(layer := {name: value for name, value in given.items() if name != "thickness"})
            if "thickness" in given:
                top = _sum(top, Curve.of(given["thickness"]))
                layer["bottom"] = _rows(top)
        return layers


def require_inside(field: str, grid: Grid, point: Position) -> None:
    latitude, longitude = np.array([point.latitude]), np.array([point.longitude])
    if grid.covers(latitude, longitude)[0]:
        return
    (south, north), (west, east) = grid.placement.extent().values()
    remedy = "south and west are negative"
    if abs(point.longitude) <= 90 and grid.covers(longitude, latitude)[0]:
        remedy = (
            "it would be inside with latitude and longitude swapped: check their order in the request, "
            "or name the file's own order with `columns`"
        )
    raise InputError(
        field,
        f"{point} (range 0 m) is outside the grid, which covers latitudes {south:g} to {north:g} "
        f"and longitudes {west:g} to {east:g}; {remedy}",
    )


def _sum(top: Curve, thickness: Curve) -> Curve:
    if len(thickness.x) == 1:
        return Curve(top.x, top.y + thickness.y)
    if len(top.x) == 1:
        return Curve(thickness.x, top.y + thickness.y)
    top, thickness = top.with_ramps(), thickness.with_ramps()
    ranges = np.union1d(top.x, thickness.x)
    return Curve(ranges, top(ranges) + thickness(ranges))


def _rows(curve: Curve) -> Any:
    """A curve that was given as a number stays one."""
    return float(curve.y[0]) if len(curve.x) == 1 else np.column_stack([curve.x, np.round(curve.y, 9)]).tolist()
