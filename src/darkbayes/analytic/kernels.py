"""The innermost loops of the analytic route, compiled for large inputs and simulation studies.

Each kernel fuses a few NumPy expressions that stand elsewhere, and is tested against them. None
knows a prior, chooses a node or judges an error. Importing this module loads Numba, which takes
longer than a small analysis, so it is imported where it is used.

The innermost loops have no branches and no library calls, so that the compiler turns them into the
vector instructions of whichever processor it finds.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from darkbayes.core.numba_cache import forgive_damaged_caches
from darkbayes.core.types import Floats

forgive_damaged_caches()

_Function = TypeVar("_Function", bound=Callable[..., Any])

# The polynomial that meets 2^r at ten Chebyshev points of [−½, ½], highest power first. Between
# them it errs by 2e-14.
_POINTS = np.cos(np.pi * (np.arange(10) + 0.5) / 10) / 2
_EXP2_SERIES = tuple(np.linalg.solve(np.vander(_POINTS), np.exp2(_POINTS)).tolist())
_LOG2_E = 1 / math.log(2)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023

_LANES = 64  # matrices that are diagonalised side by side
_MAX_SWEEPS = 60
_TINY = 1e-150
_NEGLIGIBLE = 1e-14  # a correlation that is left between two axes


def _kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the result beside this file or in the user's cache folder."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither can be written to
        return numba.njit(**options)(function)


# For whatever a kernel calls. A function compiled on its own would exist twice, alone and within
# its caller, with different roundings; and which one runs would depend on the state of the cache.
_inline = numba.njit(inline="always")


@_inline
def _exp2(y: float) -> float:
    """2^y for |y| < 1022, as 2^k · 2^r with k whole. The C library's cannot be vectorised."""
    k = np.rint(y)
    r, series = y - k, 0.0
    for coefficient in _EXP2_SERIES:
        series = series * r + coefficient
    power = np.int64((np.int32(k) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float64)
    return series * power


@_kernel
def pair_sums(
    difference: Floats, variance: Floats, tau: Floats, weights: Floats, floor: float
) -> Floats:
    """Σ_k (±1)^k w_k v_k^−½ exp(−d²/2v_k), where v_k = s² + 2τ_k².

    Args:
        difference, variance: d and s², shape (sets, pairs).
        tau: The nodes.
        weights: w, shape (sets, nodes).
        floor: The exponent is taken to be at least this.

    Returns:
        The plain and the alternating sums, shape (2, sets, pairs).
    """
    (sets, pairs), least = difference.shape, floor * _LOG2_E
    # Zero weights fill the nodes up to whole vectors, as a remainder would be summed one by one.
    nodes = -(-len(tau) // 8) * 8
    added, plain, signed = np.ones(nodes), np.zeros(nodes), np.zeros(nodes)
    sums = np.empty((2, sets, pairs))
    for i in range(sets):
        for k in range(len(tau)):
            added[k] = 2 * tau[k] * tau[k]
            plain[k] = weights[i, k]
            signed[k] = weights[i, k] * (1 - 2 * (k & 1))
        for j in range(pairs):
            exponent = -0.5 * _LOG2_E * difference[i, j] * difference[i, j]
            reported, total, alternating = variance[i, j], 0.0, 0.0
            for k in range(nodes):
                precision = 1 / (reported + added[k])
                density = math.sqrt(precision) * _exp2(max(exponent * precision, least))
                total += plain[k] * density
                alternating += signed[k] * density
            sums[0, i, j], sums[1, i, j] = total, alternating
    return sums


@_kernel
def weighted_fits(eigenvalues: Floats, ones: Floats, values: Floats, tau: Floats) -> Floats:
    """The weighted mean, its precision and χ² at C = U + τ²I, shape (3, samples, nodes).

    Args:
        eigenvalues, ones, values: λ, Vᵀ1 and Vᵀx, shape (samples, m).
        tau: The nodes, in one row or a row a sample.
    """
    (samples, m), nodes = values.shape, tau.shape[1]
    fits = np.zeros((3, samples, nodes))
    for i in range(samples):
        mean, precision, chi_squared, t = fits[0, i], fits[1, i], fits[2, i], tau[i % len(tau)]
        for j in range(m):
            reported, one, value = eigenvalues[i, j], ones[i, j], values[i, j]
            for k in range(nodes):
                weight = one / (reported + t[k] * t[k])
                precision[k] += weight * one
                mean[k] += weight * value
        for k in range(nodes):
            mean[k] /= precision[k]
        for j in range(m):
            reported, one, value = eigenvalues[i, j], ones[i, j], values[i, j]
            for k in range(nodes):
                residual = value - one * mean[k]
                chi_squared[k] += residual * residual / (reported + t[k] * t[k])
    return fits


@_kernel
def inverse_sums(eigenvalues: Floats, weights: Floats, tau: Floats, squared: bool) -> Floats:
    """Σ_j w_j / (λ_j + τ²), or the same with the denominator squared; shape (sets, nodes)."""
    sums = np.zeros(tau.shape)
    for i in range(len(tau)):
        total, t = sums[i], tau[i]
        for j in range(eigenvalues.shape[1]):
            reported, weight = eigenvalues[i, j], weights[i, j]
            for k in range(len(t)):
                inverse = 1 / (reported + t[k] * t[k])
                total[k] += weight * inverse * (inverse if squared else 1.0)
    return sums


def log_determinants(eigenvalues: Floats, tau: Floats) -> Floats:
    """Σ_j log(λ_j + τ²), shape (samples, nodes), with one logarithm for all j."""
    mantissa, exponent = _determinants(eigenvalues, tau)
    return np.log(mantissa) + math.log(2) * exponent


@_kernel
def _determinants(eigenvalues: Floats, tau: Floats) -> tuple[Floats, Floats]:
    """Π_j (λ_j + τ²) as a mantissa in [1, 2) and a power of 2, which cannot overflow."""
    (samples, m), nodes = eigenvalues.shape, tau.shape[1]
    mantissas, exponents = np.ones((samples, nodes)), np.zeros((samples, nodes))
    for i in range(samples):
        mantissa, exponent, t = mantissas[i], exponents[i], tau[i % len(tau)]
        for j in range(m):
            reported = eigenvalues[i, j]
            for k in range(nodes):
                bits = np.float64(mantissa[k] * (reported + t[k] * t[k])).view(np.int64)
                power = (bits >> _MANTISSA_BITS) - _EXPONENT_BIAS
                mantissa[k] = np.int64(bits - (power << _MANTISSA_BITS)).view(np.float64)
                exponent[k] += power
    return mantissas, exponents


@_kernel
def diagonalise(covariance: Floats, values: Floats) -> Floats:
    """λ, Vᵀ1 and Vᵀx for a stack of small U = V diag(λ) Vᵀ, shape (3, samples, m).

    Cyclic Jacobi rotations find small eigenvalues as exactly as large ones (Demmel and Veselić
    1992), and come in the same order for every matrix, so one instruction turns several matrices.
    1 and x ride along as two more columns, and V is never formed. A matrix that does not converge
    gets NaN.
    """
    samples, m = values.shape
    result = np.empty((3, samples, m))
    a = np.empty((m, m + 2, _LANES))
    for start in range(0, samples, _LANES):
        for lane in range(_LANES):
            i = min(start + lane, samples - 1)
            scale = 1 / covariance[i, 0, 0]  # so that no square overflows
            for p in range(m):
                for q in range(p, m):
                    a[p, q, lane] = scale * covariance[i, p, q]
                a[p, m, lane], a[p, m + 1, lane] = 1.0, values[i, p]
        sweeps = 0
        while _sweep(a) and sweeps < _MAX_SWEEPS:
            sweeps += 1
        for i in range(start, min(start + _LANES, samples)):
            unit = covariance[i, 0, 0] if sweeps < _MAX_SWEEPS else np.nan
            for p in range(m):
                result[0, i, p] = unit * a[p, p, i - start]
                result[1, i, p], result[2, i, p] = a[p, m, i - start], a[p, m + 1, i - start]
    return result


@_inline
def _sweep(a: Floats) -> bool:
    """Rotate each entry above the diagonal to zero in turn; tell whether any was not negligible."""
    m, turned = len(a), False
    cosine, sine = np.empty(_LANES), np.empty(_LANES)
    for p in range(m - 1):
        for q in range(p + 1, m):
            large = 0
            for lane in range(_LANES):
                off = a[p, q, lane]
                large += off * off > _NEGLIGIBLE**2 * a[p, p, lane] * a[q, q, lane]
            if not large:
                continue
            turned = True
            for lane in range(_LANES):
                off, gap = a[p, q, lane], (a[q, q, lane] - a[p, p, lane]) / 2
                radius = max(math.sqrt(gap * gap + off * off), _TINY)
                tangent = off / (gap + math.copysign(radius, gap))
                cosine[lane] = 1 / math.sqrt(tangent * tangent + 1)
                sine[lane] = tangent * cosine[lane]
                a[p, p, lane] -= tangent * off
                a[q, q, lane] += tangent * off
                a[p, q, lane] = 0.0
            for k in range(p):
                _turn(a, k, p, k, q, cosine, sine)
            for k in range(p + 1, q):
                _turn(a, p, k, k, q, cosine, sine)
            for k in range(q + 1, m + 2):
                _turn(a, p, k, q, k, cosine, sine)
    return turned


@_inline
def _turn(a: Floats, i: int, j: int, k: int, m: int, cosine: Floats, sine: Floats) -> None:
    """Rotate the entries (i, j) and (k, m) of every matrix into each other."""
    for lane in range(_LANES):
        first, second = a[i, j, lane], a[k, m, lane]
        a[i, j, lane] = cosine[lane] * first - sine[lane] * second
        a[k, m, lane] = sine[lane] * first + cosine[lane] * second
