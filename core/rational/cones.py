"""The algebra of second-order cones, one for each disc: pairs (radius, offset) with |offset| < radius.

The formulas are those of Nesterov and Todd's scaling, for cones of three dimensions whose last two
are held as one complex number.
"""

import numpy as np

from core.arrays import Complex, Real

Cones = tuple[Real, Complex]


def determinant(x: Cones) -> Real:
    size = np.abs(x[1])
    return np.asarray((x[0] - size) * (x[0] + size))


def inner(x: Cones, y: Cones) -> Real:
    return np.asarray(x[0] * y[0] + (x[1].conj() * y[1]).real)


def shifted(x: Cones, length: float, change: Cones) -> Cones:
    return x[0] + length * change[0], x[1] + length * change[1]


class Scaling:
    """The map W for which W·dual = W⁻¹·slack. That common value is `point`.

    W stretches by `size`, and is a Lorentz boost by the factor `boost` along `direction`. Scaled
    values are turned so that this direction is the real axis.
    """

    def __init__(self, slack: Cones, dual: Cones) -> None:
        slack_size, dual_size = np.sqrt(determinant(slack)), np.sqrt(determinant(dual))
        products = inner(slack, dual)
        self.gap = float(products.sum())
        self._determinant = slack_size * dual_size
        axis = (slack[1] / slack_size - dual[1] / dual_size) / np.sqrt(2 + 2 * products / self._determinant) + 1e-150
        sinh = np.abs(axis)
        self.direction = axis / sinh
        self.boost, self.size = np.sqrt(1 + sinh**2) + sinh, np.sqrt(slack_size / dual_size)
        self._turn = self.direction.conj() / self.size
        self.point = self.scaled(slack)

    def scaled(self, x: Cones) -> Cones:
        """W⁻¹x, for a slack or a change of one."""
        return self._boosted(x[0] / self.size, x[1] * self._turn)

    def as_dual(self, x: Cones) -> Cones:
        """The dual whose scaled value is x."""
        radius, offset = self._boosted(*x)
        return radius / self.size, offset * self._turn.conj()

    def divided(self, x: Cones) -> Cones:
        """The y whose Jordan product with `point` is x."""
        radius = (self.point[0] * x[0] - (self.point[1].conj() * x[1]).real) / self._determinant
        return radius, (x[1] - radius * self.point[1]) / self.point[0]

    def longest(self, change: Cones) -> float:
        """The longest step along a scaled change that stays in every cone, up to 100."""
        slope = (self.point[0] * change[0] - (self.point[1].conj() * change[1]).real) / self._determinant
        roots = np.sqrt(np.maximum(slope**2 - determinant(change) / self._determinant, 0)) - slope
        return 1 / max(float(roots.max()), 0.01)

    def _boosted(self, radius: Real, offset: Complex) -> Cones:
        # Along the cone's two edges a boost is a plain product, which loses no digits near either.
        far, near = (radius + offset.real) / self.boost, (radius - offset.real) * self.boost
        turned = offset.copy()
        turned.real = (far - near) / 2
        return (far + near) / 2, turned
