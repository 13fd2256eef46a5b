"""Many independent scrambles of one Sobol net."""

from __future__ import annotations

import functools

import numpy as np

from darkbayes.core.types import Floats, Ints

#: The fewest independent scrambles, budget allowing: their scatter is the error bar. A little under
#: 32, so that the usual 1,900 to 2,000 points make nets of 64.
_REPLICATES = 29


def replicated_nets(dim: int, most: int, rng: np.random.Generator) -> Floats:
    """At most so many points (dim, replicate, point), in nets that are as large as can be."""
    bits = max(most // _REPLICATES, 1).bit_length() - 1
    return scrambled_sobol(dim, most >> bits, bits, rng)


def scrambled_sobol(dim: int, replicates: int, bits: int, rng: np.random.Generator) -> Floats:
    """Points in the open unit cube, (dim, replicates, 2^bits), under Owen's nested scrambling.

    Each binary digit is flipped by a coin that depends on all the digits before it. Every point
    is then uniform, every replicate is still a net, and replicates are independent. SciPy's own
    scrambling is linear, which has the same variance but errors far from normal.
    """
    size, cells = 2**bits, _cells(dim, bits)
    permutation = np.zeros((dim, replicates, 1), dtype=np.intp)
    for _ in range(bits):
        flipped = 2 * permutation + rng.integers(2, size=permutation.shape)
        permutation = np.stack([flipped, flipped ^ 1], axis=-1).reshape(dim, replicates, -1)
    scrambled = np.take_along_axis(permutation, cells[:, None], axis=2)
    points = (scrambled + rng.random(scrambled.shape)) / size
    return points.clip(2.0**-53, 1 - 2.0**-53)


@functools.lru_cache(maxsize=4)
def _cells(dim: int, bits: int) -> Ints:
    """The plain net, (dim, 2^bits), as whole numbers. A check asks hundreds of times for one."""
    from scipy.stats import qmc

    return (qmc.Sobol(dim, scramble=False).random_base2(bits).T * 2**bits).astype(np.intp)
