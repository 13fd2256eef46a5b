"""The simulated data sets.

A cell's repetitions come in blocks whose length depends on n alone. Each block has its own random
stream, keyed by the seed, the cell's values and the block's number. So the data do not depend on
the priors, on the other cells or models, or on which process draws them.
"""

from __future__ import annotations

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from darkbayes.analyses.simulation.grid import Cell
from darkbayes.analytic.stack import SharedAxes, Stack
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats
from darkbayes.models import PAPER_MODELS, Model
from darkbayes.models.model import Reported


def block_length(n: int) -> int:
    """The data sets in a block: 1,000, or fewer so that their covariances take 3 MB."""
    return min(1_000, max(1, 400_000 // n**2))


@dataclass(frozen=True)
class Setting:
    """How U comes about: U_ij = r_ij u_i u_j, with u given or drawn anew for each data set.

    Attributes:
        uncertainties: u; None to draw it uniformly from (0, 1].
        correlation: The matrix r, if any.
        factor: Its Cholesky factor.
        axes: The decomposition of U, if u is given.
        dof, columns: The degrees of freedom of u and the design, if the user has them.
    """

    uncertainties: Floats | None
    correlation: Floats | None
    factor: NDArray[np.floating] | None
    axes: SharedAxes | None
    dof: Floats | None = None
    columns: Floats | None = None

    @classmethod
    def drawn(cls, n: int, r: float) -> Setting:
        """The paper's: r_ij = r^|i − j|."""
        if r == 0:
            return cls(None, None, None, None)
        correlation = r ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
        return cls(None, correlation, np.linalg.cholesky(correlation), None)

    @classmethod
    def of(cls, data: Measurements) -> Setting:
        """That of a user's measurements."""
        r, columns = data.correlation, data.centred.columns if data.design else None
        factor = None if r is None else np.linalg.cholesky(r)
        return cls(
            data.uncertainties, r, factor, SharedAxes.of(data), data.degrees_of_freedom, columns
        )


def draw(cell: Cell, model: Model, setting: Setting, seed: int, block: int, count: int) -> Stack:
    """Data sets from the cell's `model`, with a mean of 0."""
    rng, shape = _stream(cell, seed, block), (count, cell.n)
    if setting.uncertainties is None:
        u = 1 - rng.random(shape)
    else:
        u = np.tile(setting.uncertainties, (count, 1))
    errors = rng.standard_normal(shape)
    errors = u * (errors if setting.factor is None else errors @ setting.factor.T)
    dof = np.full(cell.n, np.inf) if setting.dof is None else setting.dof
    return Stack(
        offsets=model.draw(errors, Reported(u, dof), cell.tau, rng),
        uncertainties=u,
        correlation=setting.correlation,
        dof=setting.dof,
        columns=setting.columns,
        shared=setting.axes,
    )


def _stream(cell: Cell, seed: int, block: int) -> np.random.Generator:
    bits = np.array([cell.r or 0.0, cell.tau], dtype="<f8").view("<u4").tolist()
    places = {model.name: place for place, model in enumerate(PAPER_MODELS)}
    key = (places.get(cell.scenario, zlib.crc32(cell.scenario.encode())), cell.n, *bits, block)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))
