"""A layer that makes coordinates standard normal, each given the hubs and a few parents.

A coordinate x becomes z = T(u), where u = (x − m) e^(−s) and T is the sinh-arcsinh function

    T(u) = w (sinh(δ asinh(u/w) + ε) − sinh ε) / (δ cosh ε).

Each of the five *controls* m, s, ε, log δ and log(w/3) is a sum of features with coefficients of
the coordinate's own. The features are functions of the hubs, and for m and s of the parents too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from darkbayes.bridge.layers.hub_basis import HubBasis
from darkbayes.core.types import Floats, Ints

SHIFT, LOG_SCALE, SKEW, LOG_POWER, LOG_WIDTH = range(5)

#: T bends over about this many standard deviations, so that a slight skew is nearly a parabola.
_WIDTH = 3

#: The largest sizes of s, ε, log δ and log(w/3). Beyond them T or its inverse overflows.
_LIMITS = 30, 3, 1, 2

#: Enough for all the bends of one hub, or for the slopes of seven.
_FEWEST_PER_PARENT = 8

#: Coordinates are handled in blocks of about this many numbers, which stay in the cache.
_BLOCK = 2**15


class Straightened(NamedTuple):
    """z, dz/dx, and d log(dz/dx) / dx, for each coordinate and point."""

    z: Floats
    slope: Floats
    curvature: Floats


def straighten(x: Floats, controls: Sequence[Floats]) -> Straightened:
    """Apply the map to coordinates x (rows, n)."""
    shift, scale, skew, power, width = _natural(controls)
    stretch = scale * width
    y = (x - shift) / stretch
    root = np.sqrt(1 + y * y)
    sinh = np.sinh(power * np.arcsinh(y) + skew)
    cosh, level = np.sqrt(1 + sinh * sinh), np.cosh(skew)
    return Straightened(
        (sinh - np.sinh(skew)) * (width / power) / level,
        cosh / (root * level * scale),
        (power * sinh / cosh - y / root) / (root * stretch),
    )


@dataclass(frozen=True)
class ControlFeatures:
    """The features of a block of coordinates, for each of the five controls.

    Attributes:
        shared: Functions of the hubs, (feature, n).
        own: Functions of each coordinate's parents, (row, feature, n).
    """

    shared: list[Floats]
    own: list[Floats]

    @property
    def sizes(self) -> list[int]:
        """The number of coefficients of each control."""
        return [len(a) + b.shape[1] for a, b in zip(self.shared, self.own, strict=True)]

    def controls(self, coefficients: Floats) -> list[Floats]:
        """The five controls, each (row, n) or (row, 1), for coefficients (row, feature)."""
        parts = np.split(coefficients, np.cumsum(self.sizes)[:-1], axis=1)
        controls = []
        for part, shared, own in zip(parts, self.shared, self.own, strict=True):
            constant = len(shared) <= 1
            control = part[:, : len(shared)] @ (shared[:, :1] if constant else shared)
            if own.size:
                control = control + (part[:, None, len(shared) :] @ own)[:, 0]
            controls.append(control)
        return controls


@dataclass(frozen=True)
class Wiring:
    """Which rows a layer changes, and what they depend on.

    Attributes:
        rows: The rows to change.
        parents: The other rows that each of them depends on, (row, parent). None is in `rows`.
        basis: The functions of the hubs.
        sizes: How many of those each control takes.
    """

    rows: Ints
    parents: Ints
    basis: HubBasis
    sizes: tuple[int, ...]

    @classmethod
    def without_parents(cls, rows: Ints, basis: HubBasis, sizes: tuple[int, ...]) -> Wiring:
        """For rows that depend on the hubs alone."""
        return cls(rows, np.empty((len(rows), 0), dtype=np.intp), basis, sizes)

    @property
    def per_parent(self) -> int:
        """How many functions of the hubs multiply each parent. They share a large basis."""
        size = self.sizes[SHIFT]
        return min(size, max(size // max(self.parents.shape[1], 1), _FEWEST_PER_PARENT))

    def blocks(
        self, x: Floats, dtype: type = np.float64
    ) -> Iterator[tuple[slice, ControlFeatures]]:
        """The features at points (dim, n), for one block of the rows after another.

        A parent p adds p φ(h) and √(1 + p²) to m; and p to s.
        """
        phi: Floats = self.basis(x).astype(dtype)
        shared = [phi[:size] for size in self.sizes]
        step = max(_BLOCK // x.shape[1], 1)
        for first in range(0, len(self.rows), step):
            block = slice(first, first + step)
            parents: Floats = x[self.parents[block]].astype(dtype)
            products = parents[:, None] * phi[: self.per_parent, None]
            products = products.reshape(len(parents), -1, x.shape[1])
            of_shift = np.concatenate([products, np.hypot(1, parents)], axis=1)
            yield block, ControlFeatures(shared, [of_shift, parents, *[parents[:, :0]] * 3])


@dataclass(frozen=True)
class ConditionalLayer:
    """The map for a `Wiring`, with `coefficients` (row, feature). It is a `Layer`."""

    wiring: Wiring
    coefficients: Floats

    def forward(self, x: Floats, gradient: Floats | None = None) -> Floats:
        """Straighten the rows. The parents' gradients become those with the rows held at z."""
        log_jacobian = np.zeros(x.shape[1])
        for block, features in self.wiring.blocks(x):
            rows, controls = self.wiring.rows[block], features.controls(self.coefficients[block])
            z, slope, curvature = straighten(x[rows], controls)
            if gradient is not None:
                self._pass_to_parents(block, features, x[rows] - controls[SHIFT], gradient)
                gradient[rows] = (gradient[rows] - curvature) / slope
            x[rows] = z
            log_jacobian += np.log(slope).sum(axis=0)
        return log_jacobian

    def inverse(self, z: Floats) -> Floats:
        """Undo `forward`."""
        log_jacobian = np.zeros(z.shape[1])
        for block, features in self.wiring.blocks(z):
            rows = self.wiring.rows[block]
            shift, scale, skew, power, width = _natural(features.controls(self.coefficients[block]))
            level = np.cosh(skew)
            sinh = z[rows] * level * (power / width) + np.sinh(skew)
            y = np.sinh((np.arcsinh(sinh) - skew) / power)
            z[rows] = shift + scale * width * y
            log_jacobian += np.log(np.sqrt((1 + sinh**2) / (1 + y**2)) / (level * scale)).sum(
                axis=0
            )
        return log_jacobian

    def _pass_to_parents(
        self, block: slice, features: ControlFeatures, offsets: Floats, gradient: Floats
    ) -> None:
        """Add g ∂x/∂p + ∂s/∂p to the gradient by each parent p, where x = m + e^s T⁻¹(z)."""
        parents, own = self.wiring.parents[block], gradient[self.wiring.rows[block]]
        count = parents.shape[1]
        ends = np.cumsum(features.sizes)
        of_shift = self.coefficients[block, len(features.shared[SHIFT]) : ends[SHIFT]]
        phi = features.shared[SHIFT][: self.wiring.per_parent]
        for k in range(count):
            p, terms = features.own[LOG_SCALE][:, k], of_shift[:, k::count]
            shift_slope = terms[:, :-1] @ phi + terms[:, -1:] * p / np.hypot(1, p)
            rate = self.coefficients[block, ends[LOG_SCALE] - count + k, None]
            for parent, change in zip(
                parents[:, k], own * (shift_slope + offsets * rate) + rate, strict=True
            ):
                gradient[parent] += change


def _natural(controls: Sequence[Floats]) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """m, e^s, ε, δ and w."""
    log_scale, skew, log_power, log_width = (
        control.clip(-limit, limit) for control, limit in zip(controls[1:], _LIMITS, strict=True)
    )
    return controls[SHIFT], np.exp(log_scale), skew, np.exp(log_power), _WIDTH * np.exp(log_width)
