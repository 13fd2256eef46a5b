"""What a sampler must give: draws, and the log density that they were drawn from."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from darkbayes.bridge import Evidence, bridge_sampling
from darkbayes.core.types import Bools, Floats, Seed

CHAINS = 4

#: A larger share of divergent transitions casts doubt on a fit.
MAX_DIVERGENT = 0.01


class SamplingError(RuntimeError):
    """The sampler could not run on a model that is well formed, as when it finds no start."""


@dataclass(frozen=True)
class Settings:
    """How to run NUTS: `draws` in all, over `CHAINS` chains that each warm up for `warmup`."""

    draws: int
    seed: int
    warmup: int = 400
    target_accept: float = 0.85

    @property
    def per_chain(self) -> int:
        """The draws of one chain."""
        return -(-self.draws // CHAINS)


@dataclass(frozen=True)
class Posterior:
    """One run of a sampler.

    Attributes:
        draws: On the unconstrained space, shape (chain, draw, dim).
        log_density: On that space, with all constants and Jacobians: (m, dim) -> (m,).
        diverging: Whether each transition diverged, shape (chain, draw).
        variables: The model's own variables, each of shape (chain, draw, …).
    """

    draws: Floats
    log_density: Callable[[Floats], Floats]
    diverging: Bools
    variables: dict[str, Floats] = dataclasses.field(default_factory=dict)

    def evidence(self, rng: Seed, **options: Any) -> Evidence:
        """The log of the density's integral, doubted if the sampler often diverged."""
        found = bridge_sampling(self.draws, self.log_density, rng=rng, **options)
        if (share := float(np.mean(self.diverging))) <= MAX_DIVERGENT:
            return found
        doubt = (
            f"{share:.1%} of the transitions diverged (the limit is {MAX_DIVERGENT:.0%}), so the "
            "draws may miss part of the posterior. Reparameterise the model."
        )
        return dataclasses.replace(found, doubts=(*found.doubts, doubt))


class Sampler(Protocol):
    """One model in one engine, ready to be fitted to any subset of the data. It is picklable."""

    @property
    def setup(self) -> Hashable:
        """Names the compilation that each process must do first; None if there is none."""

    def __call__(self, rows: tuple[int, ...], settings: Settings) -> Posterior:
        """Sample the posterior given `rows`. It holds good until the next call."""
