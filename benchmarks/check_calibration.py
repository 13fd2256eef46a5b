"""Many whole checks of small simulated sets: how often is the alarm false, and is z standard?

Each set has three to five values, uncertainties that span two decades, and dark uncertainty from
either model or none. One set in four is correlated. Every check has both engines and all pairs.
"""

import argparse
from collections import Counter, defaultdict

import numpy as np
from measure import print_table

import darkbayes
from darkbayes.execution import run_tasks


def simulated(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([3, 4, 5], p=[0.8, 0.15, 0.05])  # the cost grows with the number of pairs
    u, r = 10 ** rng.uniform(-1, 1, n), rng.uniform(-0.8, 0.8) * (seed % 4 == 0)
    correlation = r ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    errors = u * (np.linalg.cholesky(correlation) @ rng.standard_normal(n))
    size = 10 ** rng.uniform(0, 1)
    x = [errors, size * errors, errors + size * rng.standard_normal(n)][seed % 3]
    return darkbayes.Measurements(x, u, correlation if r else None)


def one_check(seed):
    """The verdict, and for each kind of comparison its z, their limits and the differences."""
    result, kinds = darkbayes.cross_check(simulated(seed), rng=seed, workers=1), defaultdict(list)
    for found in result.engines.values():
        for entry in found.marginals:
            kinds[f"{'training' if entry.training else 'whole'} samples, {found.title}"] += [entry]
        kinds["posterior quantiles"] += found.posterior_quantiles
        kinds["average log IBFs"] += [found.average_log_ibf]
    return result.verdict, {
        kind: [(e.z, e.z_limit, e.estimate - e.analytic) for e in entries]
        for kind, entries in kinds.items()
    }


def summary(kind, entries):
    z, limit, difference = np.array(entries, dtype=float).T
    largest = "" if "quantiles" in kind else f"{np.abs(difference).max():.2g}"
    figures = f"{z.mean():+.2f} {z.std():.2f} {np.abs(z).max():.1f} {np.abs(z / limit).max():.2f}"
    return [kind, f"{len(z):,}", *figures.split(), largest]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--checks", type=int, default=1_000)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    verdicts, entries = Counter(), defaultdict(list)
    for seed, (verdict, kinds) in run_tasks(
        one_check, range(options.checks), workers=options.workers
    ):
        verdicts[verdict] += 1
        if verdict != "agree":
            print(f"Set {seed}: {verdict}", flush=True)
        for kind, found in kinds.items():
            entries[kind] += found
    header = ["comparisons", "count", "mean z", "sd of z", "largest abs z", "share of its limit"]
    print_table([*header, "largest difference"], [summary(k, entries[k]) for k in sorted(entries)])
    print("Verdicts:", ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.items()))


if __name__ == "__main__":
    main()
