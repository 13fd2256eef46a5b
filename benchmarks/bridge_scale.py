"""Error, CPU time and memory as y_j ~ N(μ + τ z_j, 1) grows, from 4,000 exact draws.

The baseline is a bridge to a normal with a diagonal covariance, on the same budget. The memory is
the most that the call allocates at one time, the density's own arrays included.

Run: OMP_NUM_THREADS=1 python benchmarks/bridge_scale.py [PARAMETERS …] [--runs N]
"""

import argparse
import time
import tracemalloc

import numpy as np
from bridge_targets import normal_groups
from measure import print_table
from scipy import stats

from darkbayes.bridge import bridge_sampling, equation
from darkbayes.bridge.sides import EquationSide, EquationSides


def diagonal(draws, log_density, seed):
    """log Z and its standard error."""
    early, late = np.split(draws, 2, axis=1)
    q = stats.norm(early.mean(axis=(0, 1)), early.std(axis=(0, 1)))

    def side(points):
        log_p = np.stack([log_density(group) for group in points])
        return EquationSide(
            points, log_p, log_p - np.stack([q.logpdf(x).sum(axis=1) for x in points])
        )

    points = q.rvs((100, 60, draws.shape[2]), random_state=seed)
    solution = equation.solve(EquationSides(side(late), side(points), np.ones((100, 60)), None), 1)
    return solution.log_evidence, solution.error()[0]


def ours(draws, log_density, gradient, seed):
    """log Z, its standard error, seconds and megabytes."""
    tracemalloc.start()
    start = time.process_time()
    fit = bridge_sampling(draws, log_density, gradient=gradient, rng=seed)
    seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return fit.log_evidence, fit.mcse if fit.reliable else np.nan, seconds, peak / 1e6


def cells(runs, truth):
    estimates, mcse, *costs = np.transpose(runs)
    errors = f"{np.sqrt(np.mean((estimates - truth) ** 2)):.2g} ({np.sqrt(np.mean(mcse**2)):.2g})"
    return [errors, *(f"{np.median(cost):.3g}" for cost in costs)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[100, 1000, 2000, 5000])
    parser.add_argument("--runs", type=int, default=3)
    options, rows = parser.parse_args(), []
    for dim in options.sizes:
        target, gradient = normal_groups(dim)
        results = []
        for seed in range(options.runs):
            arrays = target.draws(seed), target.log_density
            results.append(
                [diagonal(*arrays, seed), *(ours(*arrays, g, seed) for g in (None, gradient))]
            )
        columns = (cells(runs, target.log_evidence) for runs in zip(*results, strict=True))
        rows.append([dim, *(cell for column in columns for cell in column)])
    print_table(["parameters", "diagonal", "no gradient", "s", "MB", "gradient", "s", "MB"], rows)
    print(f"RMSE (and mcse) in {options.runs} runs; nan marks a run that is not reliable.")


if __name__ == "__main__":
    main()
