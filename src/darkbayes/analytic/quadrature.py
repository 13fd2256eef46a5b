"""Many integrals over τ at once, by the trapezoid rule on a logarithmic axis.

In t = log τ the integrands are analytic and fall off at both ends, so the trapezoid rule
converges geometrically: halving the step squares the error. Their tails are exponential in t, and
slow, so t is stretched outside the range where the data and the prior have features:

    t = s + exp(s − stop) − exp(start − s),    with equal steps in s.

All integrals first share one set of nodes. Any that needs more (a large sample, a prior in
conflict with the data) is refined on its own, where its mass lies.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats, Ints

#: f(rows, τ) gives the log of the integrands `rows`, shape (rows, nodes). τ has one row for each
#: of them, or a single row that all share.
LogIntegrand: TypeAlias = Callable[[Ints | slice, Floats], Floats]

#: The rule is accepted when it differs by less than this, in the log, from the rule with twice
#: the step. The error itself is then near the square of it.
TOLERANCE = 1e-8

#: The e-folds below its peak at which an integrand no longer counts.
DEPTH = 40.0

#: No integral is refined beyond this many nodes.
MAX_NODES = 2**15

_MIN_NODES = 129
_ROUGH_TOLERANCE = 1e-6  # for a prior with a kink, where convergence is not geometric
_BLOCK = 2**16  # integrand values held at once: a size that stays in the processor's cache


@dataclass(frozen=True)
class Axis:
    """The change of variable from s to τ.

    Attributes:
        start, stop: The range of log τ outside which the integrands are plain tails.
        low_rate, high_rate: The tails fall at least like exp(−rate·|t|).
        lower, upper: Bounds on τ. With them, τ = lower + 1/(e^−t + 1/(upper − lower)).
    """

    start: float
    stop: float
    low_rate: float
    high_rate: float
    lower: float = 0.0
    upper: float = math.inf

    @property
    def extent(self) -> tuple[float, float]:
        """The range of s that carries all but e^−40 of the tails."""
        return (
            self.start - math.log(DEPTH / min(self.low_rate, 1)),
            self.stop + math.log(DEPTH / min(self.high_rate, 1)),
        )

    def grid(self, step: float) -> Floats:
        """An odd number of values of s, `step` apart, that cover the extent."""
        first, last = self.extent
        return first + step * np.arange(2 * math.ceil((last - first) / step / 2) + 1)

    def nodes(self, s: Floats) -> tuple[Floats, Floats]:
        """τ and log dτ/ds."""
        above, below = np.exp(s - self.stop), np.exp(self.start - s)
        t = s + above - below
        log_jacobian = np.log1p(above + below)
        if min(self.low_rate, self.high_rate) < 1:
            # Such a tail outlasts the range of floats. Far out it is an exact power, so τ is held
            # there and the weight carries the rest of the fall.
            held = t.clip(self.start - DEPTH, self.stop + DEPTH)
            rate = np.where(t < held, min(self.low_rate, 1), min(self.high_rate, 1))
            log_jacobian -= rate * np.abs(t - held)
            t = held
        if self.upper == math.inf:
            return self.lower + np.exp(t), log_jacobian + t
        excess = 1 / (np.exp(-t) + 1 / (self.upper - self.lower))
        return self.lower + excess, log_jacobian + 2 * np.log(excess) - t


class Integrals(NamedTuple):
    """Logs of integrals, with a bound on the error of each."""

    log_value: Floats
    error: Floats


def integrate(log_integrand: LogIntegrand, count: int, axis: Axis, step: float) -> Integrals:
    """log ∫ exp f(row, τ) dτ for `count` rows, starting from `step` and refining as needed."""
    s = axis.grid(step)
    tau, log_jacobian = axis.nodes(s[None])
    result = Integrals(np.empty(count), np.empty(count))
    block = max(1, _BLOCK // len(s))
    for start in range(0, count, block):
        rows = slice(start, start + block)
        terms = log_integrand(rows, tau) + log_jacobian
        result.log_value[rows], result.error[rows] = part = _trapezoid(terms, step)
        if not (np.maximum(terms[:, 0], terms[:, -1]) - part.log_value).max() < -DEPTH / 2:
            _require_mass_inside(terms)
        if not part.error.max() <= TOLERANCE:
            rough = np.flatnonzero(~_converged(part))
            _refine(log_integrand, axis, start + rough, s[None], terms[rough], result)
    return result


def redo_inaccurate(
    rough: Integrals, log_integrand: LogIntegrand, axis: Axis, step: float
) -> Integrals:
    """`rough`, with every row that misses the tolerance integrated afresh.

    A tail that is cut off too soon shows in the error too: it leaves an alternating sum of half
    the last term.
    """
    if not rough.error.max() <= TOLERANCE:
        again = np.flatnonzero(~(rough.error <= TOLERANCE))
        rough.log_value[again], rough.error[again] = integrate(
            lambda rows, tau: log_integrand(again[rows], tau), len(again), axis, step
        )
    return rough


def _trapezoid(terms: Floats, step: float | Floats) -> Integrals:
    peak = terms.max(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        # The floor keeps exp on its fast path, clear of underflow.
        scaled = np.exp(np.maximum(terms - peak, -100.0))
    total, alternating = (scaled @ signs(terms.shape[1])).T
    return Integrals(peak[:, 0] + np.log(total * step), np.abs(alternating) / total)


@functools.lru_cache(maxsize=64)
def signs(nodes: int) -> Floats:
    """Weights for the rule, and for its difference from the rule on every other node."""
    weights = np.ones((nodes, 2))
    weights[1::2, 1] = -1
    weights.flags.writeable = False
    return weights


def _converged(integrals: Integrals) -> np.ndarray:
    # A log of 1e9 carries a rounding error of 1e-7, which no step can remove.
    return integrals.error <= TOLERANCE + 1e-15 * np.abs(integrals.log_value)


def _window(s: Floats, terms: Floats) -> tuple[Floats, Floats, int]:
    """For each row, the range of s whose terms count; and the most nodes in any such range."""
    counts = terms >= terms.max(axis=1, keepdims=True) - DEPTH
    end = terms.shape[1] - 1
    first = np.maximum(counts.argmax(axis=1) - 1, 0)
    last = np.minimum(end - counts[:, ::-1].argmax(axis=1) + 1, end)
    s, row = np.broadcast_to(s, terms.shape), np.arange(len(terms))
    return s[row, first], s[row, last], int((last - first).max(initial=0))


def _refine(
    log_integrand: LogIntegrand, axis: Axis, rows: Ints, s: Floats, terms: Floats, out: Integrals
) -> None:
    """At least halve the step of `rows`, each on its own window, until all have converged."""
    first, last, used = _window(s, terms)
    nodes = max(_MIN_NODES, 2 * used + 1)
    if nodes > MAX_NODES or not (last > first).all():
        if out.error[rows].max() <= _ROUGH_TOLERANCE:
            return
        raise InputError(
            f"An integral over τ did not converge (error {out.error[rows].max():.1g}). If the "
            "prior jumps to zero, give the Prior lower= or upper= instead; if its scale is many "
            "decades from the data's, check its unit."
        )
    block = max(1, _BLOCK // nodes)
    for start in range(0, len(rows), block):
        part = slice(start, start + block)
        s = np.linspace(first[part], last[part], nodes, axis=1)
        tau, log_jacobian = axis.nodes(s)
        terms = log_integrand(rows[part], tau) + log_jacobian
        result = _trapezoid(terms, (last[part] - first[part]) / (nodes - 1))
        out.log_value[rows[part]], out.error[rows[part]] = result
        if (rough := ~_converged(result)).any():
            _refine(log_integrand, axis, rows[part][rough], s[rough], terms[rough], out)


def _require_mass_inside(terms: Floats) -> None:
    if not np.isfinite(terms.max(axis=1)).all():
        raise InputError(
            "The posterior of τ is zero wherever it was evaluated. Check that the prior's scale is "
            "in the data's units; a narrow prior of your own needs lower= and upper=."
        )
    raise InputError(
        "The posterior of τ has mass more than 17 decades from the data and the prior's scale. "
        "Give the Prior a span= that covers it."
    )
