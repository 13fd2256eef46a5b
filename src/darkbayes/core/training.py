"""Which subsets of the measurements train the priors: all of them, or a seeded sample."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from darkbayes.core.arguments import whole_number
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats, Ints

#: The most pairs taken in full: their log IBFs and a copy for the median take 16 bytes each.
MAX_PAIRS = 100_000_000
#: The most subsets that are sampled on request, or that are taken in full if larger than pairs.
MAX_SUBSETS = 1_000_000

_BLOCK = 2**16
# Listing this many pairs is a fair share of a whole analysis, so such lists are kept.
_FEW = 5_000


@dataclass(frozen=True)
class TrainingSamples:
    """`count` of the subsets of `size` out of `n` rows: all, or a sample fixed by `seed`."""

    n: int
    size: int
    count: int
    seed: int

    @classmethod
    def choose(cls, n: int, size: int, limit: int | None, seed: int) -> TrainingSamples:
        """At most `limit` subsets; without a limit, all of them or as many as is reasonable."""
        total = math.comb(n, size)
        if limit is not None:
            count = min(total, whole_number(limit, "The number of pairs", 1))
            if MAX_SUBSETS < count < total or count > (MAX_PAIRS if size <= 2 else MAX_SUBSETS):
                raise InputError(
                    f"{count:,} training samples are too many. Ask for {MAX_SUBSETS:,}."
                )
        elif size > 2:
            affordable = max(1_000, 100_000 // size)
            count = total if total <= 5 * affordable else affordable
        elif total > MAX_PAIRS:
            raise InputError(
                f"{n:,} measurements make {total:,} pairs, more than the limit of {MAX_PAIRS:,}. "
                "Take a seeded subset with --pairs 100000 (pairs=100_000 in Python)."
            )
        else:
            count = total
        return cls(n, size, count, seed)

    @property
    def total(self) -> int:
        """How many subsets there are."""
        return math.comb(self.n, self.size)

    @property
    def complete(self) -> bool:
        """Whether these are all the subsets."""
        return self.count == self.total

    def blocks(self) -> Iterator[Ints]:
        """The subsets in lexical order, one a row, in blocks small enough to work on."""
        if self.complete and self.size == 2:
            yield from _few_pairs(self.n) if self.count <= _FEW else _all_pairs(self.n)
            return
        rows = _all_subsets(self.n, self.size) if self.complete else self._sample()
        yield from self._in_blocks(rows)

    def rows(self) -> Ints:
        """Every subset, one a row."""
        return np.concatenate(list(self.blocks()))

    def sampling_error(self, values: Floats) -> float | None:
        """The standard error of the mean of `values`, as an estimate of that over all subsets."""
        if self.complete:
            return 0.0
        if len(values) < 2:
            return None
        return math.sqrt(values.var(ddof=1) / len(values) * (1 - self.count / self.total))

    def _in_blocks(self, rows: Ints) -> Iterator[Ints]:
        step = max(1, 4 * _BLOCK // self.size**2)
        return (rows[start : start + step] for start in range(0, len(rows), step))

    def _sample(self) -> Ints:
        rng = np.random.default_rng(self.seed)
        if self.total <= 2 * self.count:
            rows = _all_subsets(self.n, self.size)
        else:
            rows = np.empty((0, self.size), dtype=np.intp)
            while len(rows) < self.count:
                fresh = _random_subsets(self.n, self.size, self.count, rng)
                rows = np.unique(np.concatenate([rows, fresh]), axis=0)
        return rows[np.sort(rng.choice(len(rows), self.count, replace=False))]


def untied(data: Measurements, rows: Ints) -> Ints:
    """Those of the subsets `rows` whose values are not all equal."""
    first, *others = data.offsets[rows.T]
    differ = np.logical_or.reduce([first != other for other in others])
    return rows if differ.all() else rows[differ]


def _all_pairs(n: int) -> Iterator[Ints]:
    # Each block costs an evaluation of the prior, which grows with n, so the blocks grow too.
    start, block = 0, max(_BLOCK, 32 * n)
    while start < n - 1:
        index = np.arange(n - start)
        step = block // len(index)
        yield (np.array(np.nonzero(index[:step, None] < index)) + start).T
        start += step


@functools.lru_cache(maxsize=64)
def _few_pairs(n: int) -> tuple[Ints, ...]:
    blocks = tuple(_all_pairs(n))
    for block in blocks:
        block.flags.writeable = False
    return blocks


def _all_subsets(n: int, size: int) -> Ints:
    return np.array(list(itertools.combinations(range(n), size)), dtype=np.intp)


def _random_subsets(n: int, size: int, count: int, rng: np.random.Generator) -> Ints:
    """Floyd's algorithm, for `count` subsets at once."""
    rows = np.empty((count, size), dtype=np.intp)
    for column, top in enumerate(range(n - size, n)):
        pick = rng.integers(top + 1, size=count)
        taken = (rows[:, :column] == pick[:, None]).any(axis=1)
        rows[:, column] = np.where(taken, top, pick)
    return np.sort(rows, axis=1)
