"""The integral of a density that proves to be normal, in any number of dimensions.

If f(x) = f(m) − ½ (x − m)ᵀ P (x − m), then ∫ exp f = exp f(m) · det(P / 2π)^(−1/2). The precision P
comes from differences of the gradient, and the formula is used only if f follows it at points from
the centre out to ten thousand standard deviations.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from darkbayes.analyses.evidence.prior_mass.integral import DRAWS, DensitySlice, Integral
from darkbayes.core.types import Floats, Ints

_DISTANCES = np.repeat([0.03, 0.3, 1, 3, 8, 100, 1e4], 2)  # in standard deviations
_MAX_CONDITION = 1e13  # beyond it, the smallest eigenvalue is lost in rounding
_CURVED_REACH = 15.0  # how far a logit can go before its rounding shows


def if_normal(
    f: DensitySlice, groups: Sequence[Ints], generator: np.random.Generator
) -> Integral | None:
    """The integral of exp f, or None if it is not normal. The `groups` do not interact."""
    stacks = [np.array([g for g in groups if len(g) == size]) for size in set(map(len, groups))]
    mode, steps = f.start, np.ones(len(f.start))
    for _ in range(2):  # the second time at the mode, with steps that suit the widths
        slope, precisions = _derivatives(f, mode, steps, stacks)
        roots, log_det, condition = [], 0.0, 1.0
        mode, steps = mode.copy(), steps.copy()
        for stack, precision in zip(stacks, precisions, strict=True):
            scale = np.einsum("nii->ni", precision) ** -0.5
            scaled = precision * scale[:, :, None] * scale[:, None, :]
            if not np.isfinite(scaled).all() or not np.allclose(scaled, scaled.mT, atol=1e-5):
                return None
            values, vectors = np.linalg.eigh((scaled + scaled.mT) / 2)
            if not np.all(values[:, 0] * _MAX_CONDITION > values[:, -1]):
                return None
            roots.append(root := scale[:, :, None] * vectors / np.sqrt(values)[:, None, :])
            log_det += np.log(values / scale**2).sum()
            condition = max(condition, np.max(values[:, -1] / values[:, 0]))
            mode[stack] += (root @ (root.mT @ slope[stack][..., None]))[..., 0]
            steps[stack] = scale
        steps = np.where(f.curved, np.minimum(steps, 1), steps)

    def displaced(z: Floats) -> Floats:
        offsets = np.empty_like(z)
        for stack, root in zip(stacks, roots, strict=True):
            offsets[:, stack] = np.moveaxis(root @ np.moveaxis(z[:, stack], 0, 2), 2, 0)
        return offsets

    z = _DISTANCES[:, None] * generator.standard_normal((len(_DISTANCES), len(mode)))
    z /= np.abs(displaced(z) * f.curved / _CURVED_REACH).max(axis=1, keepdims=True, initial=1)
    z = np.concatenate([z, -z])
    top, *found = f.value(mode + np.concatenate([np.zeros((1, len(mode))), displaced(z)]))
    drop, rounding = (z**2).sum(axis=1) / 2, 1e-14 * condition
    if not np.all(np.abs(top - drop - found) <= 1e-8 + (1e-7 + rounding) * drop):
        return None
    offsets = displaced(generator.standard_normal((DRAWS, len(mode))))
    offsets /= np.abs(offsets * f.curved / 5).max(axis=1, keepdims=True, initial=1)
    total = top + (len(mode) * math.log(2 * math.pi) - log_det) / 2
    return Integral(float(total), float(rounding), mode + offsets)


def _derivatives(
    f: DensitySlice, x: Floats, steps: Floats, stacks: Sequence[Ints]
) -> tuple[Floats, list[Floats]]:
    """The gradient, and minus the Hessian of each group. All groups take their steps at once."""
    moves = np.zeros((1 + max(stack.shape[1] for stack in stacks), len(x)))
    for stack in stacks:
        moves[1 + np.arange(stack.shape[1]), stack] = steps[stack]
    slope, *moved = f.gradient(x + moves)
    changes = slope - np.array(moved)
    return slope, [
        np.moveaxis(changes[: stack.shape[1], stack], 0, 1) / steps[stack][:, :, None]
        for stack in stacks
    ]
