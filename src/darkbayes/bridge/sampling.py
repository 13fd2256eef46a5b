"""Bridge sampling."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from darkbayes._types import Floats, Seed
from darkbayes.bridge.evidence import Evidence


def bridge_sampling(
    draws: ArrayLike,
    log_density: Callable[[Floats], ArrayLike],
    *,
    method: str = "transport",
    evaluations: int | None = None,
    rng: Seed = None,
) -> Evidence:
    """log Z, where Z = ∫ p(x) dx, from draws of p / Z and the function log p."""
    from arviz_stats.base import array_stats
    from scipy import optimize, special, stats

    x = np.asarray(draws, dtype=float)
    chains, n, dim = x.shape
    train, held = x[:, : n // 2].reshape(-1, dim), x[:, n // 2 :].reshape(-1, dim)
    q = stats.multivariate_normal(train.mean(axis=0), np.cov(train.T))
    total = evaluations or 2 * chains * n
    new = q.rvs(total - len(held), random_state=np.random.default_rng(rng)).reshape(-1, dim)
    l1, l2 = (np.asarray(log_density(y)) - q.logpdf(y) for y in (held, new))
    odds = np.log(len(held) / len(new))

    def terms(c: float) -> tuple[Floats, Floats]:
        return special.expit(c - l1 - odds), special.expit(l2 + odds - c)

    mid = np.median(l1)
    root = optimize.brentq(lambda c: terms(c)[0].sum() - terms(c)[1].sum(), mid - 50, mid + 50)
    f1, f2 = (f / f.mean() for f in terms(root))
    ess = array_stats.ess(f1.reshape(chains, -1), method="mean")
    columns = np.moveaxis(x, 2, 0)
    return Evidence(
        log_evidence=float(root),
        mcse=float(np.sqrt(f1.var() / ess + f2.var() / f2.size)),
        mcse_df=100.0,
        method=method,
        evaluations=total,
        overlap=float(2 * special.expit(root - l1).mean()),
        r_hat=float(np.max(array_stats.rhat(columns))),
        ess=float(np.min(array_stats.ess(columns))),
    )
