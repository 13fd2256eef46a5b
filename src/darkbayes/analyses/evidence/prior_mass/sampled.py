"""The integral of a density in several dimensions that has no simpler form, by bridge sampling.

The draws come from Hamiltonian Monte Carlo with many short chains in step, because the engines
evaluate a batch of points far faster than one point after another. The chains move in coordinates t
with x = centre + L · a sinh(t / a), where LLᵀ is the covariance of the draws so far. That makes a
power-law tail an exponential one.
"""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np
from scipy import optimize

from darkbayes.analyses.evidence.prior_mass.cholesky import ScaledRows
from darkbayes.analyses.evidence.prior_mass.integral import DRAWS, DensitySlice, Integral, NotFound
from darkbayes.analyses.evidence.prior_mass.ordered import Squashed
from darkbayes.bridge import bridge_sampling
from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats

#: In more dimensions, these draws no longer give an error of a few hundredths.
MAX_DIMENSION = 120

_CHAINS = 64
_ATTEMPTS = ((100, 1), (400, 3))  # the draws of a chain, and the factor that shortens its steps
_WARM_UP = (15, 15, 20, 30)  # the iterations after which the coordinates are fitted anew
_UNSEEN = 5e-4  # the share of a very heavy tail that such short chains were seen to miss
_BEND = 3.0  # a: the map is nearly linear within this many standard deviations

# A quarter of a period, π/2, takes a standard normal variable to an independent value.
_PATH_LENGTH, _FIRST_STEP, _MAX_LEAPS, _ACCEPTANCE = 1.6, 0.5, 10, 0.8


class _Coordinates(NamedTuple):
    centre: Floats
    root: Floats

    @classmethod
    def of(cls, x: Floats, *, diagonal: bool = False) -> _Coordinates:
        """Fitted to draws (m, dim), of which the wildest are pulled in."""
        low, centre, high = np.quantile(x, [0.16, 0.5, 0.84], axis=0)
        covariance = np.cov(np.clip(x - centre, 2 * (low - high), 2 * (high - low)).T)
        variances = np.diag(np.diag(covariance))
        return cls(
            centre, np.linalg.cholesky(variances if diagonal else covariance + 1e-9 * variances)
        )

    def to_x(self, t: Floats) -> Floats:
        return self.centre + _BEND * np.sinh(t / _BEND) @ self.root.T

    def to_t(self, x: Floats) -> Floats:
        return _BEND * np.arcsinh(np.linalg.solve(self.root, (x - self.centre).T).T / _BEND)


def by_sampling(f: DensitySlice, generator: np.random.Generator) -> Integral:
    """The integral of exp f, which is finite at its start."""
    if len(f.start) > MAX_DIMENSION:
        raise NotFound(f"it ties {len(f.start):,} coordinates together and is not normal")
    if np.any(f.diagonals != np.arange(len(f.start))):
        rows = ScaledRows(f)
        found = by_sampling(rows.density_slice, generator)
        return found._replace(draws=rows.backward(found.draws))
    mode = _summit(f)
    start = _Coordinates(mode, np.diag(_widths(f, mode))), np.tile(mode, (_CHAINS, 1))
    try:
        coordinates, x = _warm_up(f, *start, generator)
        if not f.gaps.any():
            return _bridged(f, coordinates, x, generator)
        squashed = Squashed(f, x)
        start = _Coordinates.of(x := squashed.forward(x), diagonal=True), x
        found = _bridged(
            squashed.density_slice, *_warm_up(squashed.density_slice, *start, generator), generator
        )
        return found._replace(draws=squashed.backward(found.draws))
    except (InputError, np.linalg.LinAlgError):
        raise NotFound("it could not be sampled") from None


def _warm_up(
    f: DensitySlice, coordinates: _Coordinates, x: Floats, generator: np.random.Generator
) -> tuple[_Coordinates, Floats]:
    """Coordinates that suit f, and where the chains have got to from `x`."""
    step = _FIRST_STEP
    for length in _WARM_UP:
        draws, step = _chains(f, coordinates, x, step, length, generator, adapt=True)
        x, coordinates = draws[:, -1], _Coordinates.of(np.concatenate(draws[:, length // 3 :]))
    return coordinates, x


def _bridged(
    f: DensitySlice, coordinates: _Coordinates, x: Floats, generator: np.random.Generator
) -> Integral:
    def log_density(x: Floats) -> Floats:
        return np.nan_to_num(f.value(x), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

    draws, step = _chains(f, coordinates, x, _FIRST_STEP, _WARM_UP[-1], generator, adapt=True)
    for length, caution in _ATTEMPTS:
        x = draws[:, -1]
        draws, _ = _chains(f, coordinates, x, step / caution, length, generator, adapt=False)
        with warnings.catch_warnings(action="ignore"):
            found = bridge_sampling(draws, log_density, gradient=f.gradient, rng=generator)
        if found.reliable:
            pooled = generator.permutation(draws.reshape(-1, draws.shape[2]))
            return Integral(found.log_evidence, math.hypot(found.mcse, _UNSEEN), pooled[:DRAWS])
    raise NotFound("it could not be sampled well enough")


def _summit(f: DensitySlice) -> Floats:
    """A local maximum; or the start if that is in the bulk, since a maximum may lie in a funnel."""

    def loss(x: Floats) -> tuple[float, Floats]:
        value = -f.value(x[None])[0]
        return value if np.isfinite(value) else 1e100, np.nan_to_num(-f.gradient(x[None])[0])

    found = optimize.minimize(loss, f.start, jac=True, method="L-BFGS-B", options={"maxfun": 100})
    return found.x if found.fun < loss(f.start)[0] - 2 * len(f.start) else f.start


def _widths(f: DensitySlice, x: Floats) -> Floats:
    """How far each coordinate can go from `x`, one way or the other, before f has fallen by 1."""
    distances = 4.0 ** np.arange(-12, 13)
    moves = np.eye(len(x))[:, None, None] * np.outer([-1, 1], distances)[..., None]
    values = f.value(x + moves.reshape(-1, len(x))).reshape(moves.shape[:3])
    within = (values > f.value(x[None]) - 1).cumprod(axis=2).sum(axis=2).max(axis=1)
    return distances[np.maximum(within - 1, 0)]


def _chains(
    f: DensitySlice,
    coordinates: _Coordinates,
    x: Floats,
    step: float,
    length: int,
    generator: np.random.Generator,
    *,
    adapt: bool,
) -> tuple[Floats, float]:
    """`length` transitions from each row of `x`, as (chain, draw, dim); and the last step size."""

    def height(t: Floats) -> Floats:
        return f.value(coordinates.to_x(t)) + np.log(np.cosh(t / _BEND)).sum(axis=1)

    def slope(t: Floats) -> Floats:
        pulled = f.gradient(coordinates.to_x(t)) @ coordinates.root * np.cosh(t / _BEND)
        return np.nan_to_num(pulled + np.tanh(t / _BEND) / _BEND, posinf=0, neginf=0)

    t, draws = coordinates.to_t(x), []
    now, force = height(t), slope(t)
    for _ in range(length):
        steps = step * generator.uniform(0.4, 1.2, (len(t), 1))
        momentum = generator.standard_normal(t.shape)
        energy, there, pull = (momentum**2).sum(axis=1) / 2 - now, t, force
        for _ in range(min(round(_PATH_LENGTH / step) + 1, _MAX_LEAPS)):
            momentum = momentum + steps * pull / 2
            pull = slope(there := there + steps * momentum)
            momentum = momentum + steps * pull / 2
        then = height(there)
        gain = energy - (momentum**2).sum(axis=1) / 2 + then
        accepted = (np.log(generator.random(len(t))) < gain) & np.isfinite(then)
        t, force = (np.where(accepted[:, None], *pair) for pair in ((there, t), (pull, force)))
        now = np.where(accepted, then, now)
        draws.append(coordinates.to_x(t))
        if adapt:
            step = min(step * np.exp(accepted.mean() - _ACCEPTANCE), _PATH_LENGTH)
    return np.stack(draws, axis=1), step
