"""What a sampler must give: draws, and the log density that they were drawn from."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, Protocol

import numpy as np

from darkbayes.bridge import Evidence, bridge_sampling
from darkbayes.core.types import Bools, Floats, Seed

CHAINS = 4

#: A larger share of divergent transitions casts doubt on a fit.
MAX_DIVERGENT = 0.01

#: So does a larger share of draws on a boundary, whose error would outweigh all others.
MAX_ON_BOUNDARY = 0.02


class SamplingError(RuntimeError):
    """The sampler could not run on a model that is well formed, as when it finds no start."""


@dataclass(frozen=True)
class SamplerSettings:
    """How to run NUTS.

    Attributes:
        draws: The number kept, over all chains.
        seed: The seed of the sampler.
        warmup: The iterations that each chain spends on adapting.
        target_accept: The acceptance rate that the step size aims at (Stan's `adapt_delta`).
        chains: The number of chains.
        max_treedepth: A trajectory is doubled at most this often.
        inits: For Stan: initial values by name, for all chains or for each; or the radius of the
            random start on the unconstrained space.
    """

    draws: int
    seed: int
    warmup: int = 400
    target_accept: float = 0.85
    chains: int = CHAINS
    max_treedepth: int = 10
    inits: Mapping[str, Any] | Sequence[Mapping[str, Any]] | str | PathLike[str] | float | None = (
        None
    )

    @property
    def per_chain(self) -> int:
        """The draws of one chain."""
        return -(-self.draws // self.chains)


class LogDensity(Protocol):
    """A model's log density on its unconstrained space, for points in batches."""

    @property
    def sizes(self) -> Mapping[str, int]:
        """The number of coordinates of each parameter, in their order."""

    def __call__(self, points: Floats) -> Floats:
        """(m, dim) -> (m,)."""

    def gradient(self, points: Floats) -> Floats:
        """(m, dim) -> (m, dim). A row is not finite where the density has no gradient."""


@dataclass(frozen=True)
class SamplerRun:
    """One run of a sampler.

    Attributes:
        draws: On the unconstrained space, shape (chain, draw, dim).
        log_density: On that space, with all constants and Jacobians.
        diverging: Whether each transition diverged, shape (chain, draw).
        variables: The model's own variables, each of shape (chain, draw, …).
        on_boundary: The share of the draws that had been rounded onto the edge of the support.
    """

    draws: Floats
    log_density: LogDensity
    diverging: Bools
    variables: dict[str, Floats] = dataclasses.field(default_factory=dict)
    on_boundary: float = 0.0

    def evidence(self, rng: Seed, **options: Any) -> Evidence:
        """The log of the density's integral, with the doubts that the run itself raises."""
        options = {"gradient": self.log_density.gradient} | options
        found = bridge_sampling(self.draws, self.log_density, rng=rng, **options)
        # Where the draws on the boundary truly lie can move log Z by about their share.
        mcse = math.hypot(found.mcse, self.on_boundary / 2)
        doubts = (*map(self._with_names, found.doubts), *self._doubts())
        return dataclasses.replace(found, mcse=mcse, doubts=doubts)

    def _with_names(self, doubt: str) -> str:
        """The bridge knows only columns, so each one is followed by the name of its parameter."""
        names = [name for name, size in self.log_density.sizes.items() for _ in range(size)]
        return re.sub(r"column (\d+)", lambda match: f"{match[0]} ({names[int(match[1])]})", doubt)

    def _doubts(self) -> Iterator[str]:
        if (share := float(np.mean(self.diverging))) > MAX_DIVERGENT:
            yield (
                f"{share:.1%} of the transitions diverged (the limit is {MAX_DIVERGENT:.0%}), so "
                "the draws may miss part of the posterior. Reparameterise the model."
            )
        if self.on_boundary > MAX_ON_BOUNDARY:
            yield (
                f"{self.on_boundary:.1%} of the draws are rounded onto the boundary of a parameter "
                f"(the limit is {MAX_ON_BOUNDARY:.0%}), so where they lie is lost. Save the draws "
                "with more digits, or sample the logarithm or the logit of that parameter."
            )


class Sampler(Protocol):
    """One model in one engine, ready to be fitted to any subset of the data. It is picklable."""

    @property
    def setup(self) -> Hashable:
        """Names the compilation that each process must do first; None if there is none."""

    def __call__(self, rows: tuple[int, ...], settings: SamplerSettings) -> SamplerRun:
        """Sample the posterior given `rows`. It holds good until the next call."""
