"""The caller's draws and log density, checked and brought to a unit scale."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from darkbayes.bridge.quantiles import outline
from darkbayes.core.errors import DarkbayesWarning, InputError
from darkbayes.core.types import Floats

LogDensity: TypeAlias = Callable[[Floats], ArrayLike]

#: Each half of a chain must be long enough for ArviZ to split it again.
SHORTEST_CHAIN = 8

_REMOTE = 2  # times the range of the draws, beyond that range
_COLLINEAR = 1e-7  # a singular value of the standardised draws, relative to the largest


class Posterior:
    """Draws and a log density in the coordinates (x − centre) / spread.

    The log density keeps the caller's values, so its integral here is Z / ∏ spread.

    Args:
        draws: The result of `checked_draws`.
        log_density: The caller's function.
        efficiency: The effective sample size of a typical parameter, for each draw.

    Attributes:
        draws: (chain, draw, dim), standardised.
        log_volume: Σ log spread.
        evaluations: The number of points evaluated so far.
        undefined: How many of them, near the draws, gave NaN.
    """

    def __init__(self, draws: Floats, log_density: LogDensity, efficiency: float) -> None:
        self._given, self._log_density = draws, log_density
        self._centre, self._spread, _, _ = outline(draws.reshape(-1, draws.shape[2]).T)
        self.draws = (draws - self._centre) / self._spread
        self.efficiency = efficiency
        self.log_volume = float(np.log(self._spread).sum())
        self.evaluations = self.undefined = 0
        _require_full_rank(self.draws)

    def log_density_at_draws(self, first: int = 0) -> Floats:
        """log p at each chain's draws from `first` on, where it must be finite."""
        draws = self._given[:, first:]
        values = self._evaluate(draws.copy())
        if not np.isfinite(values).all():
            bad = np.argwhere(~np.isfinite(values))
            raise InputError(
                f"The log density is {values[tuple(bad[0])]} at the draw "
                f"{_brief(draws[tuple(bad[0])])} of chain {bad[0, 0]}, and is not finite at "
                f"{len(bad)} of {values.size} draws. The draws cannot come from this density: "
                "check that both use the same parameters, in the same order and on the same scale."
            )
        return values

    def log_density(self, points: Floats) -> Floats:
        """log p at standardised points (…, dim). NaN is reported, and then taken as log 0.

        Far from all the draws, NaN and +inf are overflows in a density that is zero there in all
        but name, and earn a warning. Nearer, NaN is counted in `undefined` and +inf is an error.
        """
        x = self._centre + self._spread * points
        values = self._evaluate(x)
        bad = ~(values < np.inf)
        if not bad.any():
            return values
        low, high = self.draws.min(axis=(0, 1)), self.draws.max(axis=(0, 1))
        beyond = np.maximum(points - high, low - points) / (high - low)
        remote = beyond.max(axis=-1) > _REMOTE
        if (infinite := np.isposinf(values) & ~remote).any():
            raise InputError(
                f"The log density is +inf at {_brief(x[infinite][0])}. It must be finite, or "
                "-inf where the density is zero: look for an overflow."
            )
        self.undefined += int((bad & ~remote).sum())
        if not (bad & ~remote).any():
            warnings.warn(
                f"The log density was NaN or +inf at {bad.sum()} points far from every draw, such "
                f"as {_brief(x[bad][0])}; they were counted as zero density. Return -inf there.",
                DarkbayesWarning,
                stacklevel=4,
            )
        return np.where(bad, -np.inf, values)

    def _evaluate(self, x: Floats) -> Floats:
        batch = np.ascontiguousarray(x.reshape(-1, x.shape[-1]))
        with np.errstate(all="ignore"):  # far points overflow; what comes back is checked
            returned = self._log_density(batch)
        values = _real_array(returned, "result of log_density")
        if values.shape != (len(batch),):
            raise InputError(
                f"log_density returned shape {values.shape} for points of shape {batch.shape}. It "
                f"must return one value a row, shape ({len(batch)},): sum over axis=1, or wrap a "
                "function of one point as lambda x: np.apply_along_axis(f, 1, x)."
            )
        self.evaluations += len(batch)
        return values.reshape(x.shape[:-1])


def checked_draws(draws: ArrayLike) -> Floats:
    """The draws as a finite array (chain, draw, dim) that is large enough to split."""
    array = _real_array(draws, "draws")
    if array.ndim != 3 or not array.size:
        raise InputError(
            f"The draws have shape {array.shape}, not (chain, draw, dim). For one chain pass "
            "draws[None], and for one parameter draws[..., None]."
        )
    chains, length, dim = array.shape
    if length < shortest_chain(chains, dim):
        raise InputError(
            f"The draws have shape (chain, draw, dim) = {array.shape}: too few to fit a proposal. "
            f"Check the order of the axes, or give at least {shortest_chain(chains, dim)} draws "
            "a chain; a thousand is usual."
        )
    if not np.isfinite(array).all():
        chain, draw, column = np.argwhere(~np.isfinite(array))[0]
        raise InputError(
            f"draws[{chain}, {draw}, {column}] is {array[chain, draw, column]}. Every draw must "
            "be finite: check the sampler's output."
        )
    constant = np.flatnonzero(np.ptp(array, axis=(0, 1)) == 0)
    if constant.size:
        raise InputError(
            f"Column {constant[0]} of the draws is constant, at {array[0, 0, constant[0]]:g}, so "
            "it has no density. Leave it out, and fix its value inside log_density."
        )
    return array


def shortest_chain(chains: int, dim: int) -> int:
    """The fewest draws a chain for which half of all the draws determine a covariance."""
    return max(SHORTEST_CHAIN, 2 * -(-(dim + 2) // chains))


def _real_array(numbers: ArrayLike, what: str) -> Floats:
    try:
        array = np.asarray(numbers)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise InputError(
            f"The {what} must be a rectangular array of real numbers, not this "
            f"{type(numbers).__name__}. Convert it to a NumPy array of floats."
        )
    return array.astype(np.float64, copy=False)


def _require_full_rank(draws: Floats) -> None:
    points = draws.reshape(-1, draws.shape[2])
    # Scaling each row of [1, x] keeps any linear relation, and stops far draws from faking one.
    rows = np.column_stack([np.ones(len(points)), points])
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    variances, directions = np.linalg.eigh(rows.T @ rows)
    if variances[0] < _COLLINEAR**2 * variances[-1]:
        share = np.abs(directions[1:, 0])
        columns = ", ".join(map(str, np.flatnonzero(share > 0.01 * share.max())))
        raise InputError(
            f"Columns {columns} of the draws are collinear, so they have no joint density. Leave "
            "out derived quantities, and the last component of anything with a fixed sum."
        )


def _brief(point: Floats) -> str:
    return np.array2string(point, precision=6, threshold=6, separator=", ")
