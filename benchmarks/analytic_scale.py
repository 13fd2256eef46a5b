"""How the time and memory of one IBF, over all pairs, grow with n.

Run: python benchmarks/analytic_scale.py

Each size runs in a new process. Its first call includes loading the compiled kernel, which is
used from n = 1,000. The uncertainties are uniform on (0, 1], as in the paper's study, which makes
a correlated U ill-conditioned.
"""

import json
import math
import sys
from functools import partial

import numpy as np
from measure import print_table, run, seconds

import darkbayes

INDEPENDENT, CORRELATED = (250, 500, 1_000, 2_000, 5_000, 10_000), (500, 1_000, 2_000, 3_000)
TOO_MANY, SUBSET = 100_000, 100_000


def measurements(n, r=0.0):
    """Data from the random effects model, with correlations r^|i − j|."""
    rng = np.random.default_rng(n)
    u, errors, correlation = 1 - rng.random(n), rng.standard_normal(n), None
    if r:
        correlation = r ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
        errors = np.linalg.cholesky(correlation) @ errors
    return darkbayes.Measurements(u * errors + 0.5 * rng.standard_normal(n), u, correlation)


def time_here(n, r):
    data = measurements(n, r)
    analyse = partial(darkbayes.intrinsic_bayes_factor, data)
    times = {"first": seconds(analyse), "again": seconds(analyse)}
    if r:
        times["eigh"] = seconds(partial(np.linalg.eigh, data.covariance))
    print(json.dumps(times))


def time_apart(n, r):
    finished = run([sys.executable, __file__, str(n), str(r)])
    times = json.loads(finished.output)
    figures = [
        f"{times['first']:.2f} s",
        f"{times['again']:.2f} s",
        f"{finished.megabytes:,.0f} MB",
    ]
    return [f"{n:,}", f"{math.comb(n, 2):,}", *figures], times


def growth():
    header = ["pairs", "first call", "second call", "peak memory"]
    time_apart(1_000, 0)  # compiles the kernel, if no run has yet
    rows = []
    for n in INDEPENDENT:
        row, times = time_apart(n, 0)
        rows.append([*row, f"{times['again'] / math.comb(n, 2) * 1e9:.0f} ns"])
    print_table(["n, independent", *header, "a pair"], rows)
    rows = []
    for n in CORRELATED:
        row, times = time_apart(n, 0.4)
        rows.append([*row, f"{times['eigh']:.2f} s", f"{times['again'] / times['eigh']:.2f}"])
    print_table(["n, correlated", *header, "`eigh` alone", "second call ÷ `eigh`"], rows)


def past_the_limit():
    data = measurements(TOO_MANY)

    def refuse():
        try:
            darkbayes.intrinsic_bayes_factor(data)
        except darkbayes.InputError:
            return
        raise SystemExit(f"All pairs of {TOO_MANY:,} measurements were not refused.")

    subset = partial(darkbayes.intrinsic_bayes_factor, data, pairs=SUBSET)
    print_table(
        [f"n = {TOO_MANY:,}, independent", "time"],
        [
            ["all pairs: refused", f"{seconds(refuse):.2f} s"],
            [f"a seeded subset of {SUBSET:,} pairs", f"{seconds(subset):.2f} s"],
        ],
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        time_here(int(sys.argv[1]), float(sys.argv[2]))
    else:
        growth()
        past_the_limit()
