"""One damped Gauss–Newton step on mean(ℓ) + (λ/2) var(ℓ), where ℓ = log p − log q."""

from __future__ import annotations

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from darkbayes.bridge.transport import student
from darkbayes.bridge.transport.sinh_arcsinh import LIMITS
from darkbayes.bridge.transport.triangular import Derivatives, FreeEntries, MapParameters
from darkbayes.core.types import Floats

#: M has about as many entries as there are points. A ridge of this many times var(ℓ) keeps it from
#: fitting them all, and vanishes as the fit becomes exact.
_MIXING_RIDGE = 0.1

#: The damping is Levenberg's, plus this much of Marquardt's for the parameters with large scores.
_MARQUARDT = 0.1

#: The step in M need not be more exact than the linear model behind it.
_MIXING_TOLERANCE, _MIXING_STEPS = 0.03, 10


class GaussNewton:
    """The regression of (1 + λ(ℓ − mean ℓ)) / (1 + λ) on the scores ∂ log q / ∂θ.

    Args:
        parameters: θ.
        free: The entries of θ to move.
        scores: Their scores.
        deviations: ℓ − mean ℓ, or a robust version of it.
        weight: λ.
        dense: Whether to move every entry of M as well.
    """

    def __init__(
        self,
        parameters: MapParameters,
        free: FreeEntries,
        scores: Derivatives,
        deviations: Floats,
        weight: float,
        *,
        dense: bool,
    ) -> None:
        self._parameters, self._free, self._scores, self._dense = parameters, free, scores, dense
        design = scores.free
        self._ridge = _MIXING_RIDGE * float(deviations.var())
        self._response = ((1 + weight * deviations) / (1 + weight)).astype(design.dtype)
        mean = design.mean(axis=1)
        gram = (design @ design.T).astype(np.float64) / design.shape[1]
        self._curvature = gram - weight / (1 + weight) * np.outer(mean, mean)

    def step(self, damping: float) -> tuple[MapParameters, Floats]:
        """The parameters after a step, and the part of the response that it cannot explain."""
        design, response = self._scores.free, self._response
        curvature = self._curvature + damping * np.diag(1 + _MARQUARDT * self._curvature.diagonal())
        at_bound = self._parameters.xi <= student.LIGHTEST
        try:
            self._factor = linalg.cho_factor(curvature)
            if at_bound and self._regress(response)[-1] < 0:
                self._factor[0][-1, -1] = np.inf  # holds ξ, the last parameter, where it is
        except (linalg.LinAlgError, ValueError):  # rounding or overflow: a step of no gain
            return self._parameters, response
        moved = MapParameters(*(array.copy() for array in self._parameters))
        if self._dense:
            turn = self._mixing_step(damping)
            moved.mixing[:] += turn @ moved.mixing
            response = response - self._mixing_effect(turn)
        change = self._regress(response)
        ends = np.cumsum([mask.sum() for mask in self._free])
        for array, mask, part in zip(moved, self._free, np.split(change, ends[:-1]), strict=True):
            array[mask] += part
        for shape in (moved.margins, moved.residuals):
            shape[:] = shape.clip(-LIMITS, LIMITS)
        moved.tail[:] = moved.tail.clip(student.LIGHTEST, student.HEAVIEST)
        return moved, response - change @ design

    def _regress(self, response: Floats) -> Floats:
        moments = self._scores.free @ response / len(response)
        return linalg.cho_solve(self._factor, moments, check_finite=False).astype(response.dtype)

    def _mixing_effect(self, turn: Floats) -> Floats:
        """The change in log q when M becomes (I + `turn`) M, for a turn with zero diagonal."""
        return np.einsum("ij,ij->j", turn @ self._scores.turn_right, self._scores.turn_left)

    def _mixing_step(self, damping: float) -> Floats:
        """The turn, by conjugate gradients: its d² scores are never formed."""
        left, right = self._scores.turn_left, self._scores.turn_right
        dim, n = right.shape

        def moments(response: Floats) -> Floats:
            rest = response - self._regress(response) @ self._scores.free
            products = (left * rest) @ right.T / n
            np.fill_diagonal(products, 0)
            return products.ravel()

        def curvature(turn: Floats) -> Floats:
            effect = self._mixing_effect(turn.reshape(dim, dim))
            return moments(effect) + float(damping + self._ridge) * turn

        operator = LinearOperator((dim**2, dim**2), curvature, dtype=right.dtype)
        turn, _ = cg(
            operator, moments(self._response), rtol=_MIXING_TOLERANCE, maxiter=_MIXING_STEPS
        )
        return turn.reshape(dim, dim)
