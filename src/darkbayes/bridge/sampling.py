"""The entry point: check the input, run a method, solve the bridge equation, diagnose."""

from __future__ import annotations

import math
import warnings
from numbers import Integral
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from darkbayes.bridge import adaptive, candidates, classic, doubts, equation
from darkbayes.bridge.chains import mixing
from darkbayes.bridge.draws import checked_draws, require_enough
from darkbayes.bridge.evidence import Evidence
from darkbayes.bridge.mismatch import largest_mismatch
from darkbayes.bridge.target import BatchFunction, StandardisedTarget
from darkbayes.bridge.unvisited import probe_tails, suspect_columns, unvisited_error, weigh_tails
from darkbayes.core.errors import DarkbayesWarning, InputError
from darkbayes.core.types import Floats, Seed

Method: TypeAlias = Literal["transport", "normal", "warp3"]

#: For each method, what builds its bridge, and the shortest chains that it takes.
_METHODS = {
    "transport": (adaptive.transport, candidates.shortest_chain),
    "normal": (classic.normal, classic.shortest_chain),
    "warp3": (classic.warp3, classic.shortest_chain),
}


def bridge_sampling(
    draws: ArrayLike,
    log_density: BatchFunction,
    *,
    gradient: BatchFunction | None = None,
    method: Method = "transport",
    evaluations: int | None = None,
    rng: Seed = None,
) -> Evidence:
    """Estimate log Z, where Z = ∫ p(x) dx, from draws of p / Z and the function log p.

    Z is the root of E_p[1 / (s₁w + s₂)] = E_q[w / (s₁w + s₂)], where w = p / (Z q), the proposal
    q is fitted to some of the draws, and s₁ : s₂ are the effective sizes of the two samples.

    Args:
        draws: (chain, draw, dim), in the order sampled and without warm-up. Unbounded
            parameters give the most precise result.
        log_density: log p for a batch of points, (m, dim) → (m,), with every constant and
            Jacobian; −inf where p is zero. It is called a few times.
        gradient: The gradient of `log_density`, (m, dim) → (m, dim). It makes the estimate tens of
            times more precise for a hierarchical model. It only shapes q, so a wrong one costs
            precision and causes no bias. It is called at most once, at draws, and not at all where
            it would not help; rows that are not finite are ignored.
        method: "transport" fits q to the shape of the posterior and samples it with Sobol points.
            "normal" and "warp3" are the classic methods, with a normal q.
        evaluations: The most points at which to evaluate either function; by default twice the
            number of draws. With fewer than that, the draws are thinned.
        rng: The seed. The same input and seed give the same result.

    Returns:
        The estimate, its Monte Carlo error, and any doubts about them. Check `reliable`.

    Raises:
        InputError: The draws have no density (a constant, collinear or NaN column), the log
            density is not finite at many of them, or a shape or an option is wrong.

    Example:
        >>> draws = np.random.default_rng(0).standard_normal((4, 1000, 2))
        >>> fit = bridge_sampling(draws, lambda x: -0.5 * (x**2).sum(axis=1), rng=1)
        >>> round(fit.log_evidence, 3), fit.reliable  # log 2π
        (1.838, True)

    References:
        Meng and Wong (1996), Statistica Sinica 6, 831–860, for the equation. Gronau, Singmann and
        Wagenmakers (2020), Journal of Statistical Software 92(10), for the classic methods.
    """
    if not isinstance(method, str) or method not in _METHODS:
        raise InputError(f"There is no method {method!r}. Choose from {', '.join(_METHODS)}.")
    if not callable(log_density):
        raise InputError(
            f"log_density must be a function of points (m, dim), not a {type(log_density).__name__}"
            ": it is needed at new points as well as at the draws."
        )
    if not (gradient is None or callable(gradient)):
        raise InputError(
            f"gradient must be a function of points (m, dim), not a {type(gradient).__name__}. "
            "Leave it out if you have none."
        )
    generator = _generator(rng)
    given, infinite_share = checked_draws(draws)
    build_sides, shortest_chain = _METHODS[method]
    shortest = shortest_chain(len(given), given.shape[2])
    require_enough(given, shortest)
    kept, budget = _within_budget(given, evaluations, shortest)
    chains = mixing(given)
    efficiency = min(float(np.median(chains.ess)) / math.prod(kept.shape[:2]), 1)
    target = StandardisedTarget(kept, log_density, gradient, budget=budget, efficiency=efficiency)

    suspects = suspect_columns(target, chains.ess)
    probes = probe_tails(target, suspects, chains.ess)
    sides = build_sides(target, generator)
    solution = equation.solve(sides, efficiency)

    undefined = infinite_share + target.undefined_mass
    found = [*doubts.about_chains(chains), *doubts.about_density(undefined)]
    if solution is None:
        log_evidence, mcse, df, overlap = math.nan, math.inf, math.nan, 0.0
        found.append(doubts.NO_ROOT)
    else:
        log_evidence, (sampling_error, df) = solution.log_evidence, solution.error()
        tails = weigh_tails(target, sides, solution, suspects, probes)
        tail_error = unvisited_error(tails, len(target.points), chains.ess)
        mcse = math.hypot(sampling_error, tail_error, undefined)
        overlap = equation.overlap(sides, log_evidence)
        found += doubts.about_bridge(solution, overlap, largest_mismatch(sides, log_evidence))
        found += doubts.about_tails(tails, len(target.points), chains.ess)
    if 0 < undefined <= doubts.MAX_UNDEFINED:
        warnings.warn(
            f"The log density was NaN or infinite at points that stand for {undefined:.2g} of the "
            "posterior. They were left out, and the error bar allows for it.",
            DarkbayesWarning,
            stacklevel=2,
        )
    return Evidence(
        log_evidence=log_evidence + target.log_volume,
        mcse=mcse,
        mcse_df=df,
        method=method,
        evaluations=target.evaluations,
        overlap=overlap,
        r_hat=float(chains.r_hat.max()),
        ess=float(chains.ess.min()),
        doubts=tuple(found),
    )


def _generator(rng: Seed) -> np.random.Generator:
    """A generator whose stream is not that of `default_rng(rng)`, which may have made the draws."""
    try:
        return np.random.default_rng(np.random.default_rng(rng).integers(2**63, size=2))
    except (TypeError, ValueError):
        raise InputError(
            f"rng is {rng!r}. Give a non-negative integer, a NumPy Generator or SeedSequence, "
            "or None."
        ) from None


def _within_budget(draws: Floats, evaluations: int | None, shortest: int) -> tuple[Floats, int]:
    """The draws, thinned evenly until they take at most half of the budget, and the budget."""
    chains, length, _ = draws.shape
    if evaluations is None:
        return draws, 2 * chains * length
    least = 2 * chains * shortest
    if not isinstance(evaluations, Integral) or evaluations < least:
        raise InputError(
            f"evaluations is {evaluations!r}. Give a whole number of at least {least}, or leave "
            f"it out for the default of {2 * chains * length}."
        )
    kept = min(length, int(evaluations) // (2 * chains))
    return draws[:, np.arange(kept) * length // kept], int(evaluations)
