"""Repeat `check` under many seeds: are its z-scores standard normal, and how near is an alarm?"""

import argparse
from collections import Counter, defaultdict

import numpy as np
from measure import print_table

import darkbayes

SETS = ["newton-g", "newton-g-codata2018", "top-mass-lhc7", "nist-gauge-blocks"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    verdicts, entries = Counter(), defaultdict(list)
    for name in SETS:
        for seed in range(options.seeds):
            # Each set has its own seeds, since equal seeds give equal location-scale draws.
            result = darkbayes.cross_check(
                darkbayes.read_measurements(name), rng=SETS.index(name) * options.seeds + seed
            )
            verdicts[result.verdict] += 1
            for engine, found in result.engines.items():
                entries[f"{name}, {engine}"] += found["marginals"]
                whole = [entry for entry in found["marginals"] if entry["training"] is None]
                entries["whole-sample marginals, all runs"] += whole
                entries["posterior quantiles, all runs"] += found["posterior_quantiles"]
                entries["average log IBF, all runs"].append(found["average_log_ibf"])
    print_table(
        [
            "comparisons",
            "count",
            "mean z",
            "sd of z",
            "largest abs z",
            "share of its limit",
            "largest difference",
        ],
        [
            summary(title, entries[title])
            for title in sorted(entries, key=lambda t: "all runs" in t)
        ],
    )
    print("Verdicts:", ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items()))


def summary(title, entries):
    z, limit, estimate, analytic = (
        np.array([entry[key] for entry in entries], dtype=float)
        for key in ("z", "z_limit", "estimate", "analytic")
    )
    difference = "" if "quantiles" in title else f"{np.abs(estimate - analytic).max():.2g}"
    figures = f"{z.mean():+.2f} {z.std():.2f} {np.abs(z).max():.1f} {np.abs(z / limit).max():.2f}"
    return [title, f"{len(z):,}", *figures.split(), difference]


if __name__ == "__main__":
    main()
