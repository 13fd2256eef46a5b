"""The map from the posterior to a spherical Student t, its inverse and its derivatives.

    a = S₁(u)                          straightens each margin
    c = (A a − B φ(u)) ⊙ exp(−C φ(u))  removes what earlier coordinates say about later ones
    z = S₂(M c)                        straightens what is left, along axes that M adjusts

A is unit lower triangular and row j of B and C uses only u₁ … u_(j−1), so the Jacobian is a
product of diagonals and the inverse is found one coordinate at a time. Points are columns.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from darkbayes.bridge.transport import sinh_arcsinh, student
from darkbayes.bridge.transport.features import FeatureDictionary
from darkbayes.bridge.transport.sinh_arcsinh import SinhArcsinh
from darkbayes.core.types import Bools, Floats


class MapParameters(NamedTuple):
    """In order: those of S₁; A; B; C; M; those of S₂; and ξ = 1/ν, as an array of one."""

    margins: Floats
    linear: Floats
    shift: Floats
    log_scale: Floats
    mixing: Floats
    residuals: Floats
    tail: Floats

    @property
    def used(self) -> Bools:
        """The features that have a coefficient, and the constant."""
        used = np.count_nonzero(np.vstack([self.shift, self.log_scale]), axis=0) > 0
        used[0] = True
        return used

    @property
    def xi(self) -> float:
        """ξ."""
        return float(self.tail[0])


class FreeEntries(NamedTuple):
    """Which entries of `MapParameters` are fitted. S₁ and S₂ are freed by leading rows."""

    margins: Bools
    linear: Bools
    shift: Bools
    log_scale: Bools
    mixing: Bools
    residuals: Bools
    tail: Bools

    @property
    def size(self) -> int:
        """The number of free parameters."""
        return sum(map(np.count_nonzero, self))


class Derivatives(NamedTuple):
    """Derivatives of log q, one column a point.

    Attributes:
        free: By each free parameter, in the order of `MapParameters`.
        shift: By B φ.
        log_scale: By C φ.
        turn_left: By M c.
        turn_right: M c itself. For M → (I + Δ) M, the derivative by Δ_jk is left[j] · right[k].
    """

    free: Floats
    shift: Floats
    log_scale: Floats
    turn_left: Floats
    turn_right: Floats


class MappedPoints:
    """The map applied to points u, in their precision.

    Args:
        parameters: The map.
        u: The points, (dim, n).
        phi: The features `parameters.used` at the points.

    Attributes:
        r2: |z|².
        log_jacobian: log |det ∂z/∂u|.
        log_density: log q(u) = log t_ν(z) + log |det ∂z/∂u|.
    """

    def __init__(self, parameters: MapParameters, u: Floats, phi: Floats) -> None:
        self._xi = parameters.xi
        self._linear = parameters.linear.astype(u.dtype)
        self._mixing = parameters.mixing.astype(u.dtype)
        used = parameters.used
        shift = parameters.shift[:, used].astype(u.dtype) @ phi
        log_scale = parameters.log_scale[:, used].astype(u.dtype) @ phi
        self._first = SinhArcsinh(parameters.margins, u)
        self._shrink = np.exp(-log_scale)
        self._c = (self._linear @ self._first.value - shift) * self._shrink
        self._mixed = self._mixing @ self._c
        self._second = SinhArcsinh(parameters.residuals, self._mixed)
        self.r2 = np.einsum("ij,ij->j", self._second.value, self._second.value)
        self.log_jacobian = (
            self._first.log_jacobian
            - log_scale.sum(axis=0)
            + float(np.linalg.slogdet(parameters.mixing).logabsdet)
            + self._second.log_jacobian
        )
        self.log_density = student.log_density(self.r2, len(u), self._xi) + self.log_jacobian

    def scores(self, free: FreeEntries, phi: Floats) -> Derivatives:
        """The derivatives of log q by the chain rule, given all the features `phi`.

        Free entries of M must lie above a unit diagonal, where they leave det M alone.
        """
        dim = len(self._c)
        by_z = -student.precision(self.r2, dim, self._xi) * self._second.value
        by_mixed, residuals = self._second.pull_back(by_z, free.residuals[:, 0].sum())
        by_c = self._mixing.T @ by_mixed
        by_shift, by_log_scale = -by_c * self._shrink, -by_c * self._c - 1
        margins: list[Floats] = []
        if free.margins.any():
            _, margins = self._first.pull_back(-self._linear.T @ by_shift, free.margins[:, 0].sum())
        blocks = [
            *margins,
            _products(-by_shift, self._first.value, free.linear),
            _products(by_shift, phi, free.shift),
            _products(by_log_scale, phi, free.log_scale),
            _products(by_mixed, self._c, free.mixing),
            *residuals,
            student.tail_score(self.r2, dim, self._xi)[None][free.tail],
        ]
        design = np.concatenate(blocks, dtype=phi.dtype)
        return Derivatives(design, by_shift, by_log_scale, by_mixed, self._mixed)


@dataclass(frozen=True)
class TransportMap:
    """The whole map: u = `frame` (x − `centre`), then the triangular map of u."""

    centre: Floats
    frame: Floats
    features: FeatureDictionary
    parameters: MapParameters

    def forward(self, x: Floats) -> tuple[Floats, Floats]:
        """|z|² and log |det ∂z/∂x|."""
        u = self.frame @ (x - self.centre)
        image = MappedPoints(self.parameters, u, self.features.at(u, self.parameters.used))
        return image.r2, image.log_jacobian + np.linalg.slogdet(self.frame).logabsdet

    def inverse(self, z: Floats) -> Floats:
        """The points x that the map takes to z."""
        margins, linear, shift, log_scale, mixing, residuals, _ = self.parameters
        c = np.linalg.inv(mixing) @ sinh_arcsinh.invert(residuals, z)
        a, u = np.empty_like(c), np.empty_like(c)
        known: dict[int, Floats] = {}
        for j, used in enumerate(np.logical_or(shift, log_scale)):
            phi = self.features.at(u, used, known)
            scale = np.exp(log_scale[j, used] @ phi)
            a[j] = c[j] * scale + shift[j, used] @ phi - linear[j, :j] @ a[:j]
            u[j] = sinh_arcsinh.invert(margins[:, j], a[j])
        return self.centre + np.linalg.inv(self.frame) @ u


def _products(left: Floats, right: Floats, mask: Bools) -> Floats:
    """left[j] · right[k] for each (j, k) in the mask."""
    j, k = np.nonzero(mask)
    products = left[j]
    products *= right[k]
    return products
