"""A monotone map of each coordinate that changes its skewness and the weight of its tails."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from darkbayes.core.types import Floats

#: The rows of a parameter array, whose shape is (4, dim). All zeros is the identity.
SKEW, LOG_POWER, CENTRE, LOG_WIDTH = range(4)

#: The largest size of each row. Beyond it the map or its inverse overflows at ordinary points.
LIMITS = np.array([[3.0], [1.5], [10.0], [4.0]])


class SinhArcsinh:
    """S(x) = μ + σ T((x − μ) / σ), with T(y) = (sinh(δ asinh y + ε) − sinh ε) / (δ cosh ε).

    This is the sinh-arcsinh transformation, scaled so that S(μ) = μ and S′(μ) = 1: a change of
    shape then leaves the bulk of the points where it is.

    Args:
        parameters: ε, log δ, μ and log σ for each coordinate.
        x: The points, (dim, n).

    Attributes:
        value: S(x).
        log_jacobian: Σ log S′(x) over the coordinates.
    """

    def __init__(self, parameters: Floats, x: Floats) -> None:
        self._x = x
        self._eps, self._delta, self._mu, self._sigma = _unpack(parameters.astype(x.dtype))
        self._is_identity = not parameters.any()
        self.value, self.log_jacobian = x, np.zeros_like(x[0])
        if not self._is_identity:
            self.value = self._mu + self._rise
            self.log_jacobian = np.log(self._slope).sum(axis=0)

    def pull_back(self, g: Floats, free: int) -> tuple[Floats, list[Floats]]:
        """The derivatives of f(S(x)) + log S′(x), given g = f′(S(x)).

        Returns:
            The derivative by x, and those by each of the first `free` rows of the parameters.
        """
        if self._is_identity and not free:
            return g, []
        y, inverse_root = self._y, self._inverse_root
        tanh = self._sinh / self._cosh
        by_x = (
            g * self._slope + (self._delta * tanh - y * inverse_root) * inverse_root / self._sigma
        )
        rise = g * self._rise
        by_angle = g * self._cosh * self._gain + tanh
        by_parameter = [
            by_angle - g * (self._sigma / self._delta) - (rise + 1) * np.tanh(self._eps),
            by_angle * self._angle - rise,
        ]
        if free > CENTRE:
            by_parameter += [g - by_x, rise - by_x * self._sigma * y]
        return by_x, by_parameter[:free]

    @cached_property
    def _y(self) -> Floats:
        return (self._x - self._mu) / self._sigma

    @cached_property
    def _inverse_root(self) -> Floats:
        return 1 / np.sqrt(1 + self._y**2)

    @cached_property
    def _angle(self) -> Floats:
        return self._delta * np.arcsinh(self._y)

    @cached_property
    def _sinh(self) -> Floats:
        return np.sinh(self._angle + self._eps)

    @cached_property
    def _cosh(self) -> Floats:
        return np.sqrt(1 + self._sinh**2)

    @cached_property
    def _gain(self) -> Floats:
        return self._sigma / (self._delta * np.cosh(self._eps))

    @cached_property
    def _rise(self) -> Floats:
        return (self._sinh - np.sinh(self._eps)) * self._gain

    @cached_property
    def _slope(self) -> Floats:
        return self._cosh * self._inverse_root / np.cosh(self._eps)


def invert(parameters: Floats, value: Floats) -> Floats:
    """The x for which S(x) = value."""
    if not parameters.any():
        return value
    eps, delta, mu, sigma = _unpack(parameters)
    angle = np.arcsinh((value - mu) * (delta * np.cosh(eps) / sigma) + np.sinh(eps))
    return mu + sigma * np.sinh((angle - eps) / delta)


def _unpack(parameters: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    eps, log_delta, mu, log_sigma = parameters[..., None]
    return eps, np.exp(log_delta), mu, np.exp(log_sigma)
