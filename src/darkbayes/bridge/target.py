"""The caller's draws and log density on a unit scale, with an account of every evaluation.

A density that is right on paper may be NaN or infinite in floating point, as where a probability
rounds to 1. What it should have been there is unknown, so such points are set aside and the share
of the posterior that they stand for is recorded. It goes into the error bar.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from darkbayes.bridge.draws import MOST_SPOILED, real_array, require_full_rank, stand_ins
from darkbayes.bridge.quantiles import quantile_shape
from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats, Ints

#: A function of a batch of points, one a row.
BatchFunction: TypeAlias = Callable[[Floats], ArrayLike]


class StandardisedTarget:
    """Draws and a log density in the coordinates (x − centre) / spread.

    The log density keeps the caller's values, so its integral here is Z / ∏ spread.

    Args:
        draws: Finite draws, (chain, draw, dim).
        log_density: The caller's function.
        gradient: Its gradient, if the caller has it.
        budget: The most points at which to evaluate either.
        efficiency: The effective sample size of a typical parameter, for each draw.

    Attributes:
        points: The standardised draws, chain after chain, (chain × draw, dim).
        rows: The row in `points` of each draw, (chain, draw).
        log_volume: Σ log spread.
        evaluations: The number of points evaluated so far.
    """

    def __init__(
        self,
        draws: Floats,
        log_density: BatchFunction,
        gradient: BatchFunction | None = None,
        *,
        budget: int,
        efficiency: float,
    ) -> None:
        chains, length, self.dim = draws.shape
        self._given, self._log_density = draws.reshape(-1, self.dim), log_density
        self._gradient = gradient
        # The late draws go into the bridge, so they must not shape even the scale of a proposal.
        early = draws[:, : length // 2].reshape(-1, self.dim)
        self._centre, self._spread, _, _ = quantile_shape(np.ascontiguousarray(early.T))
        self.points = (self._given - self._centre) / self._spread
        self.rows = np.arange(chains * length).reshape(chains, length)
        self.efficiency = efficiency
        self.log_volume = float(np.log(self._spread).sum())
        self.evaluations, self.budget = 0, budget
        self._at_draws = np.zeros(len(self.points))
        self._known = np.zeros(len(self.points), dtype=bool)
        self._undefined_in_proposal = 0.0
        require_full_rank(self.points)

    @property
    def evaluations_left(self) -> int:
        """What remains of the budget."""
        return self.budget - self.evaluations

    @property
    def undefined_mass(self) -> float:
        """The share of the draws, or of the proposal if larger, without a usable log density."""
        spoiled = np.count_nonzero(~np.isfinite(self._at_draws)) / max(self._known.sum(), 1)
        return float(max(spoiled, self._undefined_in_proposal))

    def at_draws(self, rows: Ints) -> tuple[Floats, Floats]:
        """The draws in `rows`, and log p there. One where it is not finite yields to another."""
        spoiled = ~np.isfinite(self._remembered(rows))
        if spoiled.any():
            self._require_few_spoiled()
            rows = rows.ravel()[stand_ins(spoiled.ravel())].reshape(rows.shape)
        return self.points[rows], self._at_draws[rows]

    def log_density_at_outer_draws(self, rows: Ints) -> Floats:
        """log p at draws that may well be spoiled: +inf at those, so that ratios to it are zero."""
        values = self._remembered(rows)
        return np.where(np.isfinite(values), values, np.inf)

    def gradient_at_draws(self, rows: Ints) -> Floats | None:
        """The gradient of log p by the standardised coordinates, (row, dim), if there is one."""
        if self._gradient is None:
            return None
        with np.errstate(all="ignore"):
            slopes = real_array(self._gradient(self._given[rows]), "result of gradient")
            if slopes.shape != (len(rows), self.dim):
                raise InputError(
                    f"gradient returned shape {slopes.shape} for points of shape "
                    f"{(len(rows), self.dim)}. It must return the same shape, one gradient a row."
                )
            self.evaluations += len(rows)
            return slopes * self._spread

    def log_density(self, points: Floats, weights: Floats | float = 1.0) -> Floats:
        """log p at standardised points (…, dim), with NaN and +inf taken as log 0.

        Args:
            points: A sample of the proposal.
            weights: Its weights, of mean 1; or 0 for points that are no such sample.
        """
        values = self._evaluate(self._centre + self._spread * points)
        if np.mean(weights * np.isposinf(values)) > MOST_SPOILED:
            example = self._centre + self._spread * points[np.isposinf(values)][0]
            raise InputError(
                f"The log density is +inf at {_brief(example)}, and at many other points. It must "
                "be finite, or -inf where the density is zero: look for an overflow."
            )
        undefined = ~(values < np.inf)
        share = float(np.mean(weights * undefined))
        self._undefined_in_proposal = max(self._undefined_in_proposal, share)
        return np.where(undefined, -np.inf, values)

    def _remembered(self, rows: Ints) -> Floats:
        """log p at the draws in `rows`, none of which is ever evaluated twice."""
        new = np.flatnonzero(np.bincount(rows.ravel(), minlength=len(self._known)) * ~self._known)
        if new.size:
            self._at_draws[new], self._known[new] = self._evaluate(self._given[new]), True
        return self._at_draws[rows]

    def _require_few_spoiled(self) -> None:
        spoiled = np.flatnonzero(~np.isfinite(self._at_draws))
        if len(spoiled) > MOST_SPOILED * self._known.sum():
            first = spoiled[0]
            raise InputError(
                f"The log density is {self._at_draws[first]} at the draw "
                f"{_brief(self._given[first])} of chain {first // self.rows.shape[1]}, and is not "
                f"finite at {len(spoiled)} of {self._known.sum()} draws tried. The draws cannot "
                "come from this density: check that both use the same parameters, in the same "
                "order and on the same scale."
            )

    def _evaluate(self, x: Floats) -> Floats:
        batch = np.ascontiguousarray(x.reshape(-1, self.dim))
        with np.errstate(all="ignore"):  # far points overflow; what comes back is checked
            values = real_array(self._log_density(batch), "result of log_density")
        if values.shape != (len(batch),):
            raise InputError(
                f"log_density returned shape {values.shape} for points of shape {batch.shape}. It "
                f"must return one value a row, shape ({len(batch)},): sum over axis=1, or wrap a "
                "function of one point as lambda x: np.apply_along_axis(f, 1, x)."
            )
        self.evaluations += len(batch)
        return values.reshape(x.shape[:-1])


def _brief(point: Floats) -> str:
    return np.array2string(point, precision=6, threshold=6, separator=", ")
