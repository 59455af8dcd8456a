"""What a weighted table must achieve, as discs in the complex plane.

At each sample, g(q) must lie within `floor + ε·share` of `centre`, for the least possible ε.
Accuracy is a disc around f with no floor. Stability is a disc with one: the unit circle, for a step.
With no poles in between, a bound on the real axis and on the sector's edge holds throughout.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Complex, Real
from core.rational.fractions import Fractions
from core.rational.operator import Operator
from core.rational.request import TableRequest

LEAST_ERROR = 1e-11
"""Below this the sum form is rounding noise, and asking for more only sends spare poles astray."""

_FLAT = 1e3  # the radius, in units of |√(1+q)|, of the circle that stands for the line Im g = 0
_ROUND = 4  # the same off the real axis, where f is far from that line, and a large g would swing across it
_LEAST_GROWTH, MOST_GROWTH = 3e-7, 4e-4  # inside the limits of quality.allowed_growth
_TAPER = 3  # below the band, the tapered error may grow as this power of 1/k
_LOOSEST = 0.3  # the tapered error levels off here
_DAMPING = 0.2  # the share of an evanescent wave that a step must at least remove
_PRACTICAL_ERROR = 1e-5  # a march has little use for less than this in a step
_LEEWAY = 0.1  # the share of a margin that g may end up using
_NONE: Complex = np.zeros(0, np.complex128)


@dataclass(frozen=True, eq=False)
class Discs:
    """`leeway` is how far g may end up outside a disc without harm: a part of that disc's margin."""

    q: Complex
    centre: Complex
    floor: Real
    share: Real
    leeway: Real


class Goal:
    """The samples of one request, laid out in k = √(1+q).

    The error winds about once for each pole that a ray passes, so a ray has several samples to a pole.
    """

    def __init__(self, request: TableRequest, poles: Complex, peaks: Complex = _NONE, caution: float = 1) -> None:
        """`peaks` are further samples of stability, and `caution` widens its margins."""
        self.operator: Operator = request.operator
        self.n, self.taper, self.caution = len(poles), bool(request.taper), caution
        self.wedge = wedge_of(request)
        self.damping = _DAMPING if request.damping is None else request.damping
        self.marches = self.operator.is_step or self.operator.is_square_root
        low, high = self.low, self.high = wavenumbers_of(request)
        width, reaches = high - low, np.sort(np.log(np.abs(1 + poles))) / 2
        gaps = width * _spread(0.3 / self.n**2, 0.15, 2.5 if self.taper else 4)
        even = np.linspace(0, 1, int(self.n * (1 if self.taper else 4) + 1.5 * self.operator.sigma * width) + 4)[1:-1]
        even = low + width * (even if self.taper else np.sin(even * np.pi / 2) ** 2)
        ends = high - gaps[2:] if self.taper else np.concatenate([low + gaps[:4], high - gaps[:4]])
        self.band = np.concatenate([even, ends, _among(reaches, low, high, 3, 4)]) + 0j
        if not self.taper:
            gaps = np.concatenate([gaps, width * _spread(0.18, 2, 7)])
        nearest, farthest = min(low / 100, np.exp(reaches[0]) / 6), max(15 * high, 3 * np.exp(reaches[-1]))
        far = farthest * np.array([2, 7, 70, 7e3])
        self.below = np.concatenate([_among(reaches, nearest, low, 5, 2)[:-1], low - gaps[gaps < low / 2]]) + 0j
        self.above = np.concatenate([_among(reaches, high, farthest, 8, 6)[1:], high + gaps, far]) + 0j
        self.evanescent = 1j * np.concatenate([_among(reaches, nearest, farthest, 1 if request.sector else 2, 2), far])
        edge = np.concatenate([_among(reaches, nearest, farthest, 4, 4), far])
        self.sector = -np.exp(-0.5j * self.wedge) * edge if request.sector else _NONE
        self._lay_accuracy()
        self._lay_bounds(np.concatenate([self.below, self.above, self.evanescent, self.sector, peaks]))

    def discs(self, level: float) -> Discs:
        """The true goal. `level` is the error expected on the band: it places the allowances' bends."""
        loss = np.maximum(self._least_loss, np.minimum(level * self._margin_rate, self._widest_margin))
        loss = np.maximum(loss, self._far_loss(level))
        exact, margin = np.zeros(len(self._exact)), self._loss_unit * loss
        return Discs(
            self._q,
            self._centre,
            np.concatenate([exact, self._outermost - margin]),
            np.concatenate([self._accuracy_share(level), np.full(len(loss), min(1, MOST_GROWTH / level))]),
            np.concatenate([exact, _LEEWAY * (margin if self.marches else self._outermost)]),
        )

    def hold_band(self) -> None:
        """Bound the growth on the band too, for an error so large that it would not do so."""
        self._lay_bounds(np.concatenate([self._bounded, self.band]))

    def guide(self, level: float) -> Discs:
        """A goal that least squares can aim at: off the band, f of a k that bends to the damped side."""
        outside = np.concatenate([self.below, self.above]).real
        growth = self._growth(outside, 2)
        rays = np.concatenate([self.evanescent, self.sector])
        k = np.concatenate([outside, rays])
        # g levels off toward 0 and infinity, at its values for i·nearest and i·farthest.
        nearest, farthest = self.low / (20 if self.taper else 4), 8 * self.high
        most = np.where(np.abs(k) < self.low, np.maximum(nearest - k.imag, 0), np.abs(k - self.high) / 2)
        lift = np.minimum(level / (self.operator.sigma or 1) * growth, most[: len(outside)])
        bent = k + 1j * np.concatenate([lift, most[len(outside) :] * (np.abs(rays) < self.low)])
        levelled = np.abs(k / farthest) ** 2 * np.maximum(1 - self.high / np.abs(k), 0) ** 8
        bent = (bent + levelled * 1j * farthest) / (1 + levelled)
        sizes = self._size(k) * self._scale(k)
        room = sizes * (1 - self._decay(bent)) if self.operator.sigma else sizes * bent.imag / np.abs(bent)
        if self.operator.is_square_root:
            room = bent.imag
        slack = np.concatenate([np.maximum(6 * np.minimum(2 * self.high / outside, 1) ** 4, 1), np.ones(len(rays))])
        centre = self._f(bent) * self._scale(k) / self._scale(bent)
        usable = np.isfinite(centre) & np.isfinite(room)
        count = len(self._exact)
        return Discs(
            q=np.concatenate([self._q[:count], k[usable] ** 2 - 1]),
            centre=np.concatenate([self._exact, centre[usable]]),
            floor=np.concatenate([np.zeros(count), (slack * room)[usable]]),
            share=np.concatenate([self._accuracy_share(level), sizes[usable]]),
            leeway=np.zeros(count + np.count_nonzero(usable)),
        )

    def beside(self, poles: Complex) -> Complex:
        """Samples where a pole comes so near a ray that its peak could hide between the others."""
        depth, reach = -np.angle(1 + poles), np.sqrt(np.abs(1 + poles))
        k = []
        for gap, ray in ((depth, 1 + 0j), (self.wedge - depth, -np.exp(-0.5j * self.wedge))):
            near = gap < 0.15
            if ray == 1:
                near = (gap < 0.5) & ((reach < self.low) | (reach > self.high))
            k.append((ray * reach[near, None] * np.exp(gap[near, None] * [-0.6, -0.2, 0, 0.2, 0.6])).ravel())
        return np.concatenate(k)

    def spikes(self, g: Fractions) -> Complex:
        """The samples beside g's poles at which a function that is applied only once is far too large."""
        k = self.beside(g.poles)
        return k[np.abs(g(k**2 - 1)) > 4 * self._size(k) * self._scale(k)]

    def _lay_accuracy(self) -> None:
        steep = np.concatenate([self.below, self.evanescent]) if self.taper else _NONE
        steep = steep[np.abs(steep) > self.low / 101]
        if not self.operator.sigma:  # f never fades, and g must level off
            steep = steep[np.abs(steep) < self.high]
        k = np.concatenate([self.band, steep])
        f = self._f(k)
        allowed = np.maximum(
            (self.low / np.abs(steep)) ** _TAPER, np.where(steep.imag, self._evanescent_slack(steep), 1)
        )
        slack = np.concatenate([np.ones(len(self.band)), allowed])
        unit = self._scale(k) * np.where(np.arange(len(k)) < len(self.band), 1, np.maximum(1, np.abs(f)))
        usable = np.isfinite(f) & np.isfinite(unit)
        self._accurate, self._exact, self._slack, self._unit = k[usable], f[usable], slack[usable], unit[usable]

    def _accuracy_share(self, level: float) -> Real:
        share = self._unit * np.minimum(self._slack, max(_LOOSEST / level, 1))
        if self.taper and self.operator.delta < 0:  # f is infinite at 0, and a rough fit must part from it sooner
            share *= np.maximum(1, level * (self.low / np.abs(self._accurate)) ** 2)
        return np.asarray(share)

    def _lay_bounds(self, k: Complex) -> None:
        """The stability discs: each radius is `_outermost`, less `_loss_unit` times the least loss there."""
        centre = np.zeros(len(k), np.complex128)
        self._outermost: Real | float
        self._loss_unit: Real | float
        if self.operator.is_step:
            self._outermost, self._loss_unit = 1 + _LEAST_GROWTH, 1
        elif self.operator.is_square_root:
            radius = np.where(k.imag > 0, _ROUND, _FLAT) * np.clip(np.abs(k), self.low, 3 * self.high)
            centre = np.clip(k.real, 0, self.high) + 1j * radius
            self._outermost, self._loss_unit = radius + _LEAST_GROWTH, self.high
        elif self.operator.sigma and not self.taper:  # a starter should not launch what a step would damp
            self._outermost = self._loss_unit = 1.1 * self._size(k) * self._scale(k)
        else:
            self._outermost, self._loss_unit = 2 * self._size(k) * self._scale(k), 0
        self._bounded = k
        self._q, self._centre = np.concatenate([self._accurate, k]) ** 2 - 1, np.concatenate([self._exact, centre])
        self._lay_losses(k)

    def _growth(self, k: Real, rate: float) -> Real:
        """How many times larger than on the band the error is at k. It grows like a Chebyshev polynomial."""
        k = np.maximum(k, 1e-6 * self.low)
        inside = np.clip(k, self.low, self.high)
        distance = np.maximum(
            np.abs(k - inside) / (self.high - self.low),
            np.abs(np.log(k / inside)) / np.log(self.high / self.low) / 2,
        )
        growth = np.cosh(np.minimum(rate * self.n * np.sqrt(distance), 40)) - 1
        return np.where(self.taper & (k < self.low), rate**4 / 16 * (self.low / k) ** _TAPER, growth)

    def _lay_losses(self, k: Complex) -> None:
        """The least loss, as a share of a step's wave or as Im g of a square root over the band's top."""
        rate = self.operator.sigma or 1 / self.high
        evanescent = np.minimum(k.imag, 1) ** 2 * (1 - np.exp(-rate * k.imag)) * (np.abs(k.real) < 1e-9 * k.imag)
        loss = self.damping * evanescent
        if self.taper:  # a solid's complex modes lie along the sector's edge, and must fade there too
            loss = np.maximum(loss, 0.6 * (1 - np.exp(-0.5 * rate * k.imag)))
        # A margin covers what g may gain between samples. It vanishes toward the band, where |f| = 1.
        room = self.caution * np.minimum(rate * np.maximum(np.abs(k), self.low / 20), 1)
        clear = np.clip(np.abs(np.log(np.abs(k) / np.clip(np.abs(k), self.low, self.high))) / 0.3, 0, 1) ** 4
        clear *= np.where(k.real < self.low, self.caution**2, (self.caution - 1) ** 4)
        self._least_loss = np.maximum(loss, 0.04 * room * (k.imag > 1e-9))
        self._margin_rate, self._widest_margin = self.caution * self._growth(k.real, 1) * clear, 0.01 * room
        # Real waves that are well outside the band must fade too.
        width = self.high - self.low
        away = np.maximum((self.low - np.abs(k)) * (not self.taper), np.abs(k) - self.high) / width
        away = away * (width / self.high if self.taper else 1)
        # A short step is so smooth that g follows it far past the band, and bending it sooner would cost.
        onset = 0.5 + 8 / (1 + rate * width)
        # The bottom would soon absorb the steep waves below the band, so they are damped sooner and harder.
        start, strength = np.where(k.real < self.low, [[onset / 4], [3.5]], [[onset], [1.0]])
        self._away, self._fading = away / start, _DAMPING * strength * min(rate * width / 4, 1) * (k.imag == 0)

    def _far_loss(self, level: float) -> Real:
        """A g that is very accurate follows f far past the band, so its fading must start later."""
        delay = 1 if self.taper else max(1, np.log(level) / np.log(_PRACTICAL_ERROR)) ** 2
        return np.asarray(self._fading * np.minimum(np.maximum(self._away / delay - 1, 0), 1) ** 2)

    def _evanescent_slack(self, k: Complex) -> Real:
        """A step meets an evanescent wave again and again, once it has already decayed; a starter only once."""
        far = 1 + np.abs(k) / self.high
        return 300 * far**6 / self._decay(k) if self.marches else np.full(len(k), 30.0)

    def _size(self, k: Complex) -> Real:
        """A bound on |f| / scale near k, which levels off toward 0 and infinity as g must."""
        near = np.clip(np.abs(k), self.low / 30, 3 * self.high) ** (2 * self.operator.delta)
        return np.asarray(np.maximum(near, self.low if self.operator.is_square_root else 1))

    def _decay(self, k: Complex) -> Real:
        return np.asarray(np.exp(-np.minimum(self.operator.sigma * k.imag, 50)))

    def _f(self, k: Complex) -> Complex:
        return self.operator.of_wavenumber(k)

    def _scale(self, k: Complex) -> Real:
        return self.operator.scale(k**2 - 1)


def wedge_of(request: TableRequest) -> float:
    """The angle below the real axis, in radians, within which 1 + q may have poles."""
    return float(np.radians(180 - (request.sector or 0)))


def wavenumbers_of(request: TableRequest) -> tuple[float, float]:
    """The band in k."""
    return max(float(np.sqrt(1 + request.band[0])), 1e-3), float(np.sqrt(1 + request.q_max))


def _among(reaches: Real, start: float, stop: float, per_pole: float, density: float) -> Real:
    """Points from start to stop: this many to each pole, given by its ln |k|, and this many to each factor of e."""
    x = np.linspace(np.log(start), np.log(stop), 200)
    passed = np.interp(x, np.concatenate([reaches[:1] - 1, reaches, reaches[-1:] + 1]), np.arange(len(reaches) + 2))
    count = per_pole * passed + density * x
    return np.exp(np.interp(np.linspace(count[0], count[-1], int(count[-1] - count[0]) + 2), count, x))


def _spread(start: float, stop: float, density: float) -> Real:
    """Geometric spacing, with this many points to each factor of e."""
    return np.geomspace(start, stop, max(int(density * np.log(stop / start)), 0) + 1)
