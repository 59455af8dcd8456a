"""The waveguide as the mesh sees it: layers, cut again where a profile jumps or bends sharply."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Real
from core.propagation.job import Job
from core.waveguide.layers import Layer
from core.waveguide.profiles import Curve, Property

_RAMP_SHARE = 0.71  # of the steepest slope: the tip of a steeper wedge of ice makes the field grow
_SHARP = 0.02  # a bend of this share of the value gets an element edge; the elements follow gentler ones
_MOST_CUTS = 16  # for one profile, so that a noisy one does not make an element of every row
# A fixed boundary beside a moving interface lets the elements beyond it keep their matrices and factors.
_CLEARANCE_RELIEF, _CLEARANCE_WAVELENGTHS = 0.5, 0.7  # their sum is its distance from the interface's farthest reach
_LEAST_FIXED_WAVELENGTHS = 1.5  # a thinner fixed stratum saves less than its boundary costs


@dataclass(frozen=True, kw_only=True)
class Stratum:
    """Stratum i lies between boundaries i and i + 1. Speeds are in m/s. Slow waves may cling to a sharp top."""

    layer: int
    layer_top: int
    solid: bool
    uniform: bool
    sharp_top: bool
    slowest: float
    fastest: float


class Strata:
    """From the surface down to `floor`, a fixed depth in the halfspace where the absorbing layer starts."""

    def __init__(self, job: Job, steepest: float = np.inf) -> None:
        """Interfaces that slope more than `steepest`, a tangent, are eased to it."""
        self.layers = job.waveguide.layers
        given = [_straightened(layer.bottom) for layer in self.layers if layer.bottom is not None]
        self.bottoms = [_without_walls(bottom, steepest) for bottom in given]
        self.easing = max(
            (_easing(*pair, job.max_range) for pair in zip(given, self.bottoms, strict=True)), default=(0, 0)
        )
        """The most by which an interface was moved, and the range at which it was."""
        ranges = [curve.x for curve in self.bottoms] + [p.ranges for p in self.changing_properties]
        self.knots: Real = np.unique(np.clip(np.concatenate([[0, job.max_range], *ranges]), 0, job.max_range))
        tops, sharp = self._tops(self.knots), [_cuts(layer) for layer in self.layers]
        self._cuts = [
            sorted([*cuts, *_clearances(layer, top, bottom, job.frequency, cuts)])
            for layer, cuts, top, bottom in zip(self.layers, sharp, tops, tops[1:], strict=False)
        ] + sharp[-1:]
        self.strata: list[Stratum] = []
        for number, (layer, cuts) in enumerate(zip(self.layers, self._cuts, strict=True)):
            top = len(self.strata)
            properties = [*layer.properties.values(), job.waveguide.absorption(layer, job.frequency)]
            for span in zip([-np.inf, *cuts], [*cuts, np.inf], strict=True):
                self.strata.append(
                    Stratum(
                        layer=number,
                        layer_top=top,
                        solid=layer.solid,
                        uniform=all(_uniform(quantity, span) for quantity in properties),
                        sharp_top=span[0] in (-np.inf, *sharp[number]),
                        slowest=_extremes(layer.cs if layer.solid else layer.cp, span)[0],
                        fastest=_extremes(layer.cp, span)[1],
                    )
                )
        self.floor = self._floor(job)

    @cached_property
    def changing_properties(self) -> list[Property]:
        return [p for layer in self.layers for p in layer.properties.values() if len(p.ranges) > 1]

    def boundaries(self, r: Real) -> Real:
        """Depths indexed [range][boundary]; the last is the floor."""
        tops = self._tops(r)
        rows = []
        for layer, cuts, top, bottom in zip(self.layers, self._cuts, tops, [*tops[1:], self.floor], strict=True):
            rows += [top, *(np.clip(cut + top * layer.depth_from_top, top, bottom) for cut in cuts)]
        return np.column_stack([*rows, np.full(len(r), self.floor)])

    def _tops(self, r: Real) -> Real:
        return np.maximum.accumulate([np.zeros(len(r)), *(bottom(r) for bottom in self.bottoms)], axis=0)

    def _floor(self, job: Job) -> float:
        """Below every depth that is asked for, and below the last change of the halfspace's profiles."""
        halfspace, seabed = self.layers[-1], float(self._tops(self.knots)[-1].max())
        changes = [
            float(profile.x[np.flatnonzero(np.diff(profile.y))[-1] + 1])
            for quantity in halfspace.properties.values()
            for profile in quantity.profiles
            if np.ptp(profile.y)
        ]
        deepest = max(
            seabed + max(changes, default=0) if halfspace.depth_from_top else max([seabed, *changes]),
            job.source_depth,
            *job.receiver_depths,
            job.field.max_depth if job.field else 0,
        )
        return deepest + self.strata[-1].slowest / job.frequency


def _straightened(bottom: Curve) -> Curve:
    """Rows that lie on a straight line are dropped, so that the plan cannot depend on them."""
    if len(bottom.x) == 1:
        return bottom
    ramped = bottom.with_ramps()
    kept = ramped.corners(1e-9 * np.abs(bottom.y).max())
    return Curve(ramped.x[kept], ramped.y[kept])


def _without_walls(bottom: Curve, steepest: float) -> Curve:
    """Easing leaves a wall with half the slope asked for, but for a sliver in its middle, which is eased again."""
    if not (np.abs(np.diff(bottom.y)) > steepest * np.diff(bottom.x)).any():
        return bottom
    return _eased(_eased(bottom, 2 * _RAMP_SHARE * steepest), _RAMP_SHARE * steepest)


def _easing(given: Curve, eased: Curve, max_range: float) -> tuple[float, float]:
    moves = np.abs(eased(given.x) - given.y) * (given.x <= max_range)
    return float(moves.max()), float(given.x[moves.argmax()])


def _eased(bottom: Curve, steepest: float) -> Curve:
    """The mean of the least curve above and the greatest curve below that slope no more."""
    rises = np.abs(np.diff(bottom.y))
    steep = np.flatnonzero(rises > steepest * (1 + 1e-6) * np.diff(bottom.x))
    if not len(steep):
        return bottom
    runs = np.outer(rises[steep] / steepest, np.linspace(0, 1, 9))
    x = np.unique(
        np.concatenate([bottom.x, (bottom.x[steep + 1, None] - runs).ravel(), (bottom.x[steep, None] + runs).ravel()])
    )
    y, drop, envelopes = bottom(x), steepest * x, []
    for sign in (1, -1):
        behind = np.maximum.accumulate(sign * y + drop) - drop
        ahead = np.maximum.accumulate((sign * y - drop)[::-1])[::-1] + drop
        envelopes.append(sign * np.maximum(behind, ahead))
    return Curve(x, np.mean(envelopes, axis=0))


def _clearances(layer: Layer, top: Real, bottom: Real, frequency: float, cuts: list[float]) -> list[float]:
    """Cuts that keep the motion of a layer's top and bottom to the elements beside them."""
    reliefs = float(np.ptp(top)), float(np.ptp(bottom))
    if not any(reliefs) or (layer.depth_from_top and reliefs[0]):
        return []
    wavelength, origin = (layer.cs if layer.solid else layer.cp).lowest / frequency, top[0] * layer.depth_from_top
    above, below = (relief and _CLEARANCE_RELIEF * relief + _CLEARANCE_WAVELENGTHS * wavelength for relief in reliefs)
    ends = float(top.max() + above - origin), float(bottom.min() - below - origin)
    if ends[1] - ends[0] < _LEAST_FIXED_WAVELENGTHS * wavelength:
        return []
    near = _CLEARANCE_WAVELENGTHS * wavelength / 2  # a profile's own cut serves as well
    return [z for z, relief in zip(ends, reliefs, strict=True) if relief and all(abs(z - cut) > near for cut in cuts)]


def _cuts(layer: Layer) -> list[float]:
    cuts: dict[float, None] = {}
    for quantity in (layer.cs, layer.density, layer.cp):
        for profile in quantity.profiles:
            if quantity.lowest < quantity.highest and np.ptp(profile.y) > _SHARP * profile.y.min():
                # With its constant ends added, the first and last rows can be corners too.
                reach = 0.1 * np.ptp(profile.x) + 1e-3
                x = np.concatenate([[profile.x[0] - reach], profile.x, [profile.x[-1] + reach]])
                whole = Curve(x, np.pad(profile.y, 1, mode="edge"))
                kept = whole.with_ramps().corners(_SHARP * whole.y, _MOST_CUTS)[1:-1]
                cuts |= dict.fromkeys(x[kept][x[kept] > 0].tolist())
    return sorted(list(cuts)[: 2 * _MOST_CUTS])


def _extremes(quantity: Property, span: tuple[float, float]) -> tuple[float, float]:
    if quantity.lowest == quantity.highest:
        return quantity.lowest, quantity.lowest
    ends = np.nextafter(span, span[::-1])
    found = [np.append(p(ends), p.y[(p.x > span[0]) & (p.x < span[1])]) for p in quantity.profiles]
    return float(min(map(np.min, found))), float(max(map(np.max, found)))


def _uniform(quantity: Property, span: tuple[float, float]) -> bool:
    low, high = _extremes(quantity, span)
    return high - low <= 1e-12 * high
