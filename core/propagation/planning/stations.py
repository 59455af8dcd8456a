"""Where the steps fall: long where the waveguide is flat, and short where it changes.

Change is counted in moves. One move is as much as a single scattering may take: an interface
shifting by a small share of the wavelength beside it, or a like change of thickness or material.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from core.arrays import Index, Mask, Real
from core.propagation.job import Job
from core.propagation.planning.strata import Strata
from core.waveguide.profiles import Curve

_THICKNESS_CHANGE = 0.1  # a move, as a share of a layer's thickness, which sets the waves of a thin one
_SPEED_CHANGE, _DENSITY_FACTOR, _LOSS_CHANGE = 0.002, 5, 0.1  # a move of material: a share, its multiple, and dB/λ
_SOLID_WAVELENGTH = 0.6  # of the water's: conversion to shear makes stairs show sooner
_SOLID_SPACING, _FLUID_SPACING = 0.8, 2  # wavelengths between stairs, at most, unless they are very low
_THINNEST_SHARE, _THINNEST_WAVELENGTHS = 1 / 20, 1 / 300  # a layer thinner than both has no effect, and is left out
_MOVES_AT_ONCE = 2  # a station that would make more is divided
_LENGTHEN_BELOW = 0.7  # moves a step: the margin that keeps the next longer step from being dropped at once
_LOOK_AHEAD = 4  # steps for which a length must suit, so that lengths do not flicker over rough ground
_MOVES_PER_WAVELENGTH = 40  # stairs of this height are about 0.05 dB from a smooth slope


class Change:
    """The number of moves made up to each range."""

    def __init__(self, job: Job, strata: Strata, wavelength: float, refinement: float) -> None:
        knots = strata.knots
        pieces = max(min(64, 4000 // len(knots)), 1)
        self.ranges = np.interp(np.arange((len(knots) - 1) * pieces + 1) / pieces, np.arange(len(knots)), knots)
        boundaries = strata.boundaries(self.ranges)
        thickness = np.diff(boundaries)
        self.thinnest: Real = np.clip(
            thickness.max(axis=0) * _THINNEST_SHARE, 1e-7 * wavelength, wavelength * _THINNEST_WAVELENGTHS
        )
        self.steepest_slope, self.steepest_range = 0.0, 0.0
        moves = np.zeros(len(self.ranges) - 1)
        if np.ptp(boundaries, axis=0).any():
            speeds = np.array([stratum.slowest for stratum in strata.strata])
            beside = np.minimum(speeds[1:], speeds[:-1]) / job.frequency
            if solid := any(stratum.solid for stratum in strata.strata):
                beside = np.minimum(beside, _SOLID_WAVELENGTH * wavelength)
            shifts = np.abs(np.diff(boundaries[:, 1:-1], axis=0))
            thinning = np.abs(np.diff(np.log(thickness + self.thinnest), axis=0)).max(axis=1)
            moves = np.maximum((shifts * _MOVES_PER_WAVELENGTH / beside).max(axis=1), thinning / _THICKNESS_CHANGE)
            # Stairs a wavelength apart scatter in phase. Keep them closer, or else so low that all the
            # energy they scatter, which goes as the sum of squared moves, is small.
            closer = np.diff(self.ranges) / ((_SOLID_SPACING if solid else _FLUID_SPACING) * wavelength)
            moves = np.maximum(moves, np.minimum(closer / max(refinement, 1), moves * moves.sum() * 2 * refinement**3))
            self._find_steepest(boundaries[:, 1:-1], wavelength)
        middles = (self.ranges[1:] + self.ranges[:-1]) / 2
        for layer in strata.layers:
            for name, quantity in layer.properties.items():
                if len(quantity.ranges) > 1:
                    rates = np.concatenate(
                        [[0], _material_moves(name, quantity.profiles) / np.diff(quantity.ranges), [0]]
                    )
                    moves = np.maximum(moves, rates[np.searchsorted(quantity.ranges, middles)] * np.diff(self.ranges))
        self.moves: Real = np.append(0, np.cumsum(moves)) * refinement

    def __call__(self, r: Real | float) -> Real:
        return np.asarray(np.interp(r, self.ranges, self.moves))

    def at_least(self, rate: float) -> "Change":
        """The same, with at least `rate` moves a metre wherever there is any change."""
        other, moves = copy.copy(self), np.diff(self.moves)
        other.moves = np.append(0, np.cumsum(np.maximum(moves, rate * np.diff(self.ranges) * (moves > 0))))
        return other

    def _find_steepest(self, interfaces: Real, wavelength: float) -> None:
        """The slope over half a wavelength: what is shorter than that hardly scatters as a slope."""
        starts = np.concatenate([self.ranges, self.ranges - wavelength / 2])
        rises = [
            np.abs(np.interp(starts + wavelength / 2, self.ranges, z) - np.interp(starts, self.ranges, z))
            for z in interfaces.T
        ]
        slopes = np.max(rises, axis=0) / (wavelength / 2)
        self.steepest_slope = math.degrees(math.atan(slopes.max()))
        self.steepest_range = max(float(starts[slopes >= 0.99 * slopes.max()].min()), 0)


def _material_moves(name: str, profiles: Sequence[Curve]) -> Real:
    moves = []
    for before, after in pairwise(profiles):
        depths = np.concatenate([before.x, after.x])
        a, b = before(depths), after(depths)
        change = (
            np.abs(b - a) / _LOSS_CHANGE
            if name.startswith("alpha")
            else np.abs(np.log((b + 1e-9) / (a + 1e-9))) / _SPEED_CHANGE
        )
        moves.append(change.max() / (_DENSITY_FACTOR if name == "density" else 1))
    return np.array(moves)


@dataclass(frozen=True, eq=False, kw_only=True)
class Stations:
    """The stations, in order. At each the waveguide becomes what it is at `centres`, and a step is taken.

    A station of length 0 only scatters: it divides a change too large for one move. The first is
    the source's own. `moves` counts the change made up to each.
    """

    starts: Real
    lengths: Real
    centres: Real
    moves: Real


def lay_stations(change: Change, start: float, end: float, lengths: Sequence[float]) -> Stations:
    """From `start` to past `end`, with the longest of `lengths`, which fall, that makes about one move."""
    starts, taken, r = [np.zeros(1)], [np.zeros(1)], start
    options = np.array(lengths)
    while r <= end:
        ahead = np.diff(change(r + options[:, None] * np.arange(_LOOK_AHEAD + 1)), axis=1)
        # Flat ground right up to a slope is taken in long steps, even if there are few of them.
        suits = (ahead.max(axis=1) <= 1) | (ahead[:, 0] == 0)
        choice = int(np.argmax(suits)) if suits.any() else len(options) - 1
        length = options[choice]
        places = r + length * np.arange(min(math.floor((end - r) / length) + 1, 4096) + 1)
        moves = np.diff(change(places))
        stop = moves > 1 if choice < len(options) - 1 else np.zeros(len(moves), np.bool_)
        if choice:
            longer = options[choice - 1] * _LOOK_AHEAD
            stop |= change(places[:-1] + longer) - change(places[:-1]) < _LENGTHEN_BELOW * _LOOK_AHEAD
        stop[0] = False
        count = int(np.argmax(stop)) or len(moves)
        starts.append(places[:count])
        taken.append(np.full(count, length))
        r = float(places[count])
    return _divided(change, np.concatenate(starts), np.concatenate(taken), end)


def _divided(change: Change, starts: Real, lengths: Real, end: float) -> Stations:
    centres = np.minimum(starts + lengths / 2, (starts + end) / 2)
    centres[0] = 0
    moves = change(centres)
    parts = np.append(1, np.maximum(np.ceil(np.diff(moves) / _MOVES_AT_ONCE), 1)).astype(np.int64)
    owner = np.repeat(np.arange(len(parts)), parts)
    to_come = np.cumsum(parts)[owner] - 1 - np.arange(len(owner))
    between = np.interp(
        moves[owner] - to_come / parts[owner] * np.diff(moves, prepend=0)[owner], change.moves, change.ranges
    )
    centres = np.where(to_come, between, centres[owner])
    return Stations(
        starts=starts[owner],
        lengths=lengths[owner] * (to_come == 0),
        centres=centres,
        moves=change(centres),
    )


def mesh_changes(thickness: Real, present: Mask, one_element: Real, ratio: float) -> Index:
    """The stations at which a new mesh starts: a stratum comes or goes, or has changed by this ratio."""
    size = np.log(np.maximum(thickness, one_element))
    firsts = [0]
    while True:
        rest = slice(firsts[-1], firsts[-1] + 20_000)
        spread = np.maximum.accumulate(size[rest]) - np.minimum.accumulate(size[rest])
        differs = ((spread > math.log(ratio)) | (present[rest] != present[firsts[-1]])).any(axis=1)
        if not differs.any() and rest.stop >= len(size):
            return np.array(firsts)
        firsts.append(firsts[-1] + (int(np.argmax(differs)) or len(differs)))
