"""What a linear mean and the heavy-tailed models cost, in one IBF with the default samples."""

import json
import sys
from pathlib import Path

import numpy as np
from measure import DARKBAYES, print_table, run, seconds

import darkbayes

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from linear_oracle import network

DESIGNS = [("regression", 30, 2), ("regression", 1_000, 2), ("regression", 300, 14)]
DESIGNS += [("regression", 1_000, 50), ("network", 106, 14), ("network", 1_000, 50)]
HEAVY = ["student-t-scale", "laplace-effects"]


def measurements(kind, n, p):
    """A correlated network of ratios, or independent values with p − 1 covariates."""
    if kind == "network":
        x, covariance, columns = network(n, p)
        return darkbayes.Measurements(x, covariance=covariance, design=darkbayes.Design(columns))
    rng = np.random.default_rng(n)
    u, columns = rng.uniform(0.2, 1, n), np.c_[np.ones(n), rng.normal(size=(n, p - 1)).round(3)]
    design = darkbayes.Design(columns) if p > 1 else None
    return darkbayes.Measurements(rng.normal(0, np.hypot(u, 0.5)), u, design=design)


def time_here(kind, n, p, *models):
    data, found = measurements(kind, int(n), int(p)), []
    time = seconds(lambda: found.append(darkbayes.intrinsic_bayes_factor(data, models=models)))
    print(json.dumps([time, found[0].training_samples, found[0].sampling_error]))


def row(title, *arguments):
    done = run([sys.executable, __file__, *map(str, arguments)])
    time, samples, error = json.loads(done.output)
    sampled = "none" if error is None else f"{error:.2g}"
    return [title, f"{samples:,}", sampled, f"{time:.2g} s", f"{done.megabytes:,.0f} MB"]


def main():
    header = ["training samples", "sampling error", "time", "peak memory"]
    print_table(
        ["design, values × coefficients", *header],
        [row(f"{kind}, {n:,} × {p}", kind, n, p) for kind, n, p in DESIGNS],
    )
    print_table(
        ["values, with both heavy-tailed models", *header],
        [row(f"{n:,}", "regression", n, 1, *HEAVY) for n in (16, 100, 1_000)],
    )
    flags = [word for model in HEAVY for word in ("--model", model)]
    plain, added = (
        min(run([*DARKBAYES, "ibf", "newton-g", *more]).seconds for _ in range(5))
        for more in ([], flags)
    )
    print_table(
        ["`darkbayes ibf newton-g`", "time", "ratio"],
        [
            ["the paper's two models", f"{plain:.2f} s", "1.0"],
            ["with both heavy-tailed models", f"{added:.2f} s", f"{added / plain:.1f}"],
        ],
    )


if __name__ == "__main__":
    time_here(*sys.argv[1:]) if sys.argv[1:] else main()
