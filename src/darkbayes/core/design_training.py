"""The training samples of a linear mean: the subsets of rows that give a proper posterior.

A subset must determine every coefficient, so its rows of X must have full rank. As a rule the
design must also not fit its values exactly, which is what a tie is for one mean. Both hold if
[X, x] has full rank.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from darkbayes.core.arguments import whole_number
from darkbayes.core.errors import InputError
from darkbayes.core.rank import MAX_WALK_SIZE, has_full_rank, residues, sample_full_rank
from darkbayes.core.training import MAX_SUBSETS, TrainingSamples
from darkbayes.core.types import Floats, Ints

# All subsets are listed and tested if they hold at most this many entries of X: about a second.
_MAX_LISTED_ENTRIES = 10_000_000
# A sweep of the walk over m of n rows takes m(m² + n) steps. By default it gets this many steps,
# about two seconds, within these limits on the number of samples.
_WALK_STEPS, _FEWEST, _MOST = 300_000_000, 2_000, 60_000
# The spread of this many independent chains gives the sampling error to 5%.
_CHAINS = 200


@dataclass(frozen=True)
class ProperSamples(TrainingSamples):
    """Training samples that are known to be proper.

    Attributes:
        proper: The subsets, one a row. `count` also includes those that were listed and left out.
        population: How many proper subsets there are; None if they came from the random walk.
    """

    proper: Ints
    population: int | None

    @property
    def complete(self) -> bool:
        return len(self.proper) == self.population

    def blocks(self) -> Iterator[Ints]:
        return self._in_blocks(self.proper)

    def sampling_error(self, values: Floats) -> float | None:
        if self.complete:
            return 0.0
        if len(values) < 2:
            return None
        if self.population is not None:
            return math.sqrt(values.var(ddof=1) * (1 / len(values) - 1 / self.population))
        # The draws of one chain depend on each other, so only whole chains count as independent.
        chains = min(_CHAINS, len(values))
        totals = np.bincount(np.arange(len(values)) % chains, values - values.mean())
        return math.sqrt(totals @ totals * chains / (chains - 1)) / len(values)


def proper_samples(
    matrix: NDArray[Any], size: int, limit: int | None, seed: int, *, default: int = _MOST
) -> ProperSamples:
    """All subsets of `size` rows in which `matrix` has full rank, or a uniform sample of them.

    Args:
        matrix: X or [X, x], as fractions.
        size: The rows in a subset.
        limit: The most subsets to take, if the user has set a limit.
        seed: Fixes the sample.
        default: The most to draw without such a limit, where they cannot be listed.
    """
    n, rng = len(matrix), np.random.default_rng(seed)
    if limit is not None and (limit := whole_number(limit, "The number of pairs", 1)) > MAX_SUBSETS:
        raise InputError(f"{limit:,} training samples are too many. Ask for {MAX_SUBSETS:,}.")
    total = math.comb(n, size)
    if total * size**2 <= _MAX_LISTED_ENTRIES:
        entries, everything = residues(matrix), TrainingSamples(n, size, total, seed)
        rows = np.concatenate([b[has_full_rank(entries[b])] for b in everything.blocks()])
        if limit is None or len(rows) <= limit:
            return ProperSamples(n, size, total, seed, rows, len(rows))
        chosen = np.sort(rng.choice(len(rows), limit, replace=False))
        return ProperSamples(n, size, limit + total - len(rows), seed, rows[chosen], len(rows))
    if size > MAX_WALK_SIZE:
        raise InputError(
            f"The training size is {size}. With covariates, give at most {MAX_WALK_SIZE}."
        )
    count = limit or min(default, max(_FEWEST, _WALK_STEPS // (size * (size**2 + n))))
    chains = min(_CHAINS, count)
    rows = sample_full_rank(matrix, size, chains, -(-count // chains), rng)[:count]
    return ProperSamples(n, size, count, seed, rows, None)
