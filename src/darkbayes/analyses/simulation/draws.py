"""The simulated data sets.

A cell's repetitions come in blocks whose length depends on n alone. Each block has its own random
stream, keyed by the seed, the cell's values and the block's number. So the data do not depend on
the priors, on the other cells, or on which process draws them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from darkbayes.analyses.simulation.grid import Cell
from darkbayes.analytic.stack import Axes, Stack
from darkbayes.core.linalg import eigen
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats
from darkbayes.models import LOCATION_SCALE, MODELS


def block_length(n: int) -> int:
    """The data sets in a block: 1,000, or fewer so that their covariances take 3 MB."""
    return min(1_000, max(1, 400_000 // n**2))


@dataclass(frozen=True)
class Covariance:
    """How U comes about: U_ij = r_ij u_i u_j, with u given or drawn anew for each data set.

    Attributes:
        uncertainties: u; None to draw it uniformly from (0, 1].
        correlation: The matrix r, if any.
        factor: Its Cholesky factor.
        axes: The decomposition of U, if u is given.
    """

    uncertainties: Floats | None
    correlation: Floats | None
    factor: NDArray[np.floating] | None
    axes: Axes | None

    @classmethod
    def drawn(cls, n: int, r: float) -> Covariance:
        """The paper's: r_ij = r^|i − j|."""
        if r == 0:
            return cls(None, None, None, None)
        correlation = r ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
        return cls(None, correlation, np.linalg.cholesky(correlation), None)

    @classmethod
    def of(cls, data: Measurements) -> Covariance:
        """That of a user's measurements."""
        if data.correlation is None:
            return cls(data.uncertainties, None, None, Axes(data.uncertainties**2, None))
        (eigenvalues,), (vectors,) = eigen(data.covariance[None])
        factor = np.linalg.cholesky(data.correlation)
        return cls(data.uncertainties, data.correlation, factor, Axes(eigenvalues, vectors))


def draw(cell: Cell, covariance: Covariance, seed: int, block: int, count: int) -> Stack:
    """x = τε under location-scale and x = ε + τz under random effects; ε ~ N(0, U), z ~ N(0, I)."""
    rng, shape = _stream(cell, seed, block), (count, cell.n)
    if covariance.uncertainties is None:
        u = 1 - rng.random(shape)
    else:
        u = np.tile(covariance.uncertainties, (count, 1))
    errors = rng.standard_normal(shape)
    errors = u * (errors if covariance.factor is None else errors @ covariance.factor.T)
    if cell.scenario == LOCATION_SCALE:
        x = cell.tau * errors
    else:
        x = errors + cell.tau * rng.standard_normal(shape)
    return Stack(x, u, covariance.correlation, covariance.axes)


def _stream(cell: Cell, seed: int, block: int) -> np.random.Generator:
    bits = np.array([cell.r or 0.0, cell.tau], dtype="<f8").view("<u4").tolist()
    key = (MODELS.index(cell.scenario), cell.n, *bits, block)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))
