"""The last stage of a weighted fit: a primal-dual interior-point method that shrinks the discs around g.

It minimises ε with (radius, g − centre) in a cone at every sample. Each step is one of Mehrotra's
predictor and corrector on the problem made linear about g. The slacks need not equal the true
offsets, so neither the start nor a step that the curvature spoils has to lie inside the discs.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Complex, Real
from core.rational.changes import Changes
from core.rational.cones import Cones, Scaling, determinant, inner, shifted
from core.rational.fractions import Fractions
from core.rational.goal import LEAST_ERROR, Discs, Goal

# These were chosen on the solver's tables, for the fewest steps at the least error.
_MOST_STEPS = 60
_WINDOW, _LEAST_GAIN = 4, 0.1  # the search ends once this many steps change ε by less than this share
_LEAST_GAP = 0.15  # the duality gap is held at this share of ε, which leaves the poles room to travel
_TO_BOUNDARY = 0.9  # a step goes this share of the way to the nearest side of a cone
_NODE_STEPS = 4  # how many steps share the nodes of their basis
_STIFFNESS = 0.7  # how firmly a pole is held, for a move by its whole clearance
_LONGEST_MOVE = 0.7  # of a pole in one step, as a share of its clearance
_CROWDING = 0.01  # the share of ε that it is worth to keep a pole away from a side of the wedge
_NEAR_EDGE = 0.2  # radians


@dataclass(frozen=True, eq=False)
class _Step:
    """A change of g, of ε as a share of itself, and of the slacks and duals. The last two are scaled."""

    coefficients: Complex
    values: Complex
    level: float
    slack: Cones
    dual: Cones


def polish(g: Fractions, goal: Goal, level: float) -> tuple[Fractions, float, bool]:
    """From a g whose error is about `level`: the best g met, its ε, and whether the search converged."""
    level *= 1.5
    discs = goal.discs(level)
    slack, dual = _start(g(discs.q) - discs.centre, discs, level)
    best, levels = (g, np.inf), []
    changes: Changes | None = None
    rows = np.empty((2 * len(discs.q) + 2 * len(g.poles), 2 * len(g.poles)), np.complex128)
    for count in range(_MOST_STEPS):
        actual = (discs.floor + level * discs.share, g(discs.q) - discs.centre)
        miss = np.abs(actual[1])
        # The discs were drawn for `level`, and a g far inside them has not been tried on those of its own ε.
        reached = max(float(((miss - discs.floor - discs.leeway) / discs.share).max()), level / 1.2)
        best = (g, reached) if reached < best[1] else best
        roomy = actual[0] - miss > (slack[0] - np.abs(slack[1])) / 2
        slack = np.where(roomy, actual[0], slack[0]), np.where(roomy, actual[1], slack[1])
        scaling = Scaling(slack, dual)
        levels.append(level)
        settled = count >= _WINDOW and abs(levels[-1 - _WINDOW] / level - 1) < _LEAST_GAIN
        if best[1] < 3 * LEAST_ERROR or (settled and best[1] < 1.15 * level and scaling.gap < 4 * _LEAST_GAP * level):
            return *best, True

        clearance = _clearance(g.poles, goal)
        restraint = _restraint(g.poles, clearance, goal, scaling.gap / len(miss), level)
        if changes is None or count % _NODE_STEPS == 0:
            changes = Changes(g, discs.q, scaling.boost / scaling.size, restraint[0], clearance)
        else:
            changes.follow(g)
        try:
            step = _Newton(changes, scaling, shifted(slack, -1, actual), discs, level, restraint, rows).step()
            # ε itself may fall to a fifth at most.
            length = min(1, _TO_BOUNDARY * scaling.longest(step.slack), 0.8 / max(-step.level, 1e-9))
            g, length = _moved(g, *changes.as_fractions(step.coefficients), length, clearance, goal)
        except np.linalg.LinAlgError:
            break
        aim = (actual[0] + step.level * level * discs.share, actual[1] + step.values)
        slack = shifted(slack, length, shifted(aim, -1, slack))
        dual = shifted(dual, min(1, _TO_BOUNDARY * scaling.longest(step.dual)), scaling.as_dual(step.dual))
        level = max(level * (1 + length * step.level), LEAST_ERROR)
        if not level < 10:
            break
        discs = goal.discs(level)
    return *best, False


def _start(offsets: Complex, discs: Discs, level: float) -> tuple[Cones, Cones]:
    """Slacks inside their cones, by as much as g is inside or outside its disc, and duals centred on them."""
    miss = np.abs(offsets)
    slack = (miss + np.maximum(np.abs(discs.floor + level * discs.share - miss), level * discs.share / 2), offsets)
    inverse = 1 / determinant(slack)
    inverse /= discs.share @ (slack[0] * inverse)
    return slack, (slack[0] * inverse, -offsets * inverse)


class _Newton:
    """The normal equations of one step, in the coefficients of a change of g and in ε's relative change."""

    def __init__(
        self,
        changes: Changes,
        scaling: Scaling,
        residual: Cones,
        discs: Discs,
        level: float,
        restraint: tuple[Real, Complex],
        rows: Complex,
    ) -> None:
        """`residual` is the slacks less their true values. `rows` is room to work in, as fresh memory is slow."""
        growth, (stiffness, push) = level * discs.share, restraint
        self._changes, self._scaling, self._growth, self._level = changes, scaling, growth, level
        self._residual, self._push = scaling.scaled(residual), push.conj() @ changes.divisor
        # Each disc has one row along its scaling's direction and one across it. Each pole has two.
        count, n, squared = len(growth), len(stiffness), scaling.boost**2
        along = np.sqrt((squared + 1 / squared) / 2)
        turned = changes.factor * scaling.direction.conj() / scaling.size
        np.multiply(changes.lagrange, (turned * along)[:, None], out=rows[:count])
        np.multiply(changes.lagrange, (turned * -1j)[:, None], out=rows[count : 2 * count])
        rows[2 * count : -n] = changes.divisor * stiffness[:, None]
        rows[-n:] = -1j * rows[2 * count : -n]
        real, scaled_growth = rows.view(np.float64), growth / scaling.size
        matrix = np.empty((4 * n + 1, 4 * n + 1))
        matrix[:-1, :-1] = real.T @ real
        matrix[-1, :-1] = matrix[:-1, -1] = (scaled_growth * (1 / squared - squared) / (2 * along)) @ real[:count]
        matrix[-1, -1] = ((scaled_growth * along) ** 2).sum()
        self._unit = matrix.diagonal() ** -0.5
        self._matrix = matrix * self._unit * self._unit[:, None]
        np.fill_diagonal(self._matrix, 1 + 1e-14)

    def step(self) -> _Step:
        scaling, count = self._scaling, len(self._growth)
        guess = self._toward((np.zeros(count), np.zeros(count, np.complex128)))
        reach = min(1, scaling.longest(guess.slack), scaling.longest(guess.dual))
        gap = max((1 - reach) ** 2 * scaling.gap, _LEAST_GAP * self._level)
        second_order = guess.slack[0] * guess.dual[1] + guess.dual[0] * guess.slack[1]
        return self._toward(
            scaling.divided((gap / count - reach * inner(guess.slack, guess.dual), -reach * second_order))
        )

    def _toward(self, target: Cones) -> _Step:
        """The step after which the scaled slack and dual add up to `point` + `target`."""
        changes, scaling = self._changes, self._scaling
        radius, offset = scaling.as_dual(shifted(target, 1, self._residual))
        slope = (offset.conj() * changes.factor) @ changes.lagrange + self._push
        right = np.append(slope.view(np.float64), self._growth @ radius - self._level)
        solution = self._unit * np.linalg.solve(self._matrix, self._unit * right)
        coefficients, level = solution[:-1].view(np.complex128).conj(), float(solution[-1])
        values = changes.at_samples(coefficients)
        slack = shifted(scaling.scaled((level * self._growth, values)), -1, self._residual)
        return _Step(coefficients, values, level, slack, shifted(shifted(target, -1, scaling.point), -1, slack))


def _moved(
    g: Fractions, added: Complex, divisor: Complex, length: float, clearance: Real, goal: Goal
) -> tuple[Fractions, float]:
    """The step is shortened until no pole moves far, or comes much nearer to a side of the wedge."""
    length = min(length, _LONGEST_MOVE / (np.abs(divisor * g.poles) / clearance).max())
    least = np.minimum(*_room(g.poles, goal)).min() / 2
    for _ in range(6):
        trial = g.moved(length * added, length * divisor)
        if np.minimum(*_room(trial.poles, goal)).min() > least:
            return trial, length
        length /= 2
    raise np.linalg.LinAlgError


def _room(poles: Complex, goal: Goal) -> tuple[Real, Real]:
    """Each pole's angle from the real axis, and from the sector's edge."""
    depth = -np.angle(1 + poles)
    return depth, goal.wedge - depth


def _clearance(poles: Complex, goal: Goal) -> Real:
    """How far a pole may move before g is no longer linear in it. Poles slide along the sector's edge freely."""
    depth, to_edge = _room(poles, goal)
    return np.asarray(np.abs(1 + poles) * np.minimum(depth, np.clip(to_edge, 1.5 * _NEAR_EDGE, 1)))


def _restraint(poles: Complex, clearance: Real, goal: Goal, gap: float, level: float) -> tuple[Real, Complex]:
    """The weight that holds back each entry of the divisor, and the force that keeps its pole from the sides.

    Spare poles would otherwise drift to a side of the wedge, and make spikes between the samples.
    """
    depth, to_edge = _room(poles, goal)
    shallowest = 0.6 * (1 - goal.low / goal.high) / np.sqrt(len(poles))
    # The push from the axis grows faster than any gain that a pole can have from nearing it.
    from_axis = np.maximum((shallowest / depth) ** 2 - 1, 0) / depth
    from_edge = np.maximum(1 / to_edge - 1 / _NEAR_EDGE, 0)
    curvature = (from_axis > 0) * 3 * shallowest**2 / depth**4 + (from_edge > 0) / to_edge**2
    strength, turn = _CROWDING * level, poles / (1 + poles)
    stiffness = gap * (_STIFFNESS * np.abs(poles) / clearance) ** 2 + strength * np.abs(turn) ** 2 * curvature
    return np.sqrt(stiffness), strength * (from_axis - from_edge) * 1j * turn.conj()
