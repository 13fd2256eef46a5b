"""Error, coverage and time on hierarchical models, from NUTS, against R's bridgesampling.

Every method has the same 4,000 draws and at most 8,000 evaluations; a gradient counts as one.
Without R the classic methods are our own. "diagonal" is a bridge to a normal without correlations.

Run: OMP_NUM_THREADS=1 python benchmarks/bridge_hierarchical.py [MODEL …] [--scale FACTOR]
"""

import argparse
import math
import time
from pathlib import Path

import bridge_in_r
import bridge_models
import numpy as np
from bridge_scale import diagonal
from measure import print_table

from darkbayes.bridge import bridge_sampling
from darkbayes.engines.protocol import SamplerSettings
from darkbayes.engines.stan.runtime import sample
from darkbayes.engines.stan.source import Program

#: The runs with gradients, and how many of them the other methods get: fewer of the slow models.
RUNS = {
    "gaussian-centred-40": (60, 12),
    "binomial-noncentred-40": (30, 12),
    "slopes-noncentred-66": (12, 8),
    "items-centred-80": (10, 8),
    "poisson-centred-100": (25, 6),
    "slopes-centred-200": (5, 4),
    "items-noncentred-200": (3, 3),
    "poisson-noncentred-400": (5, 3),
    "gaussian-noncentred-1000": (3, 2),
    "binomial-centred-1000": (3, 2),
}


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def estimates(draws, log_density, method, in_r=False):
    """log Z without gradients, for each run in `draws`."""
    if in_r:
        return bridge_in_r.estimates(log_density, np.array(draws), method)[:, 0]
    fits = [bridge_sampling(x, log_density, method=method, rng=i) for i, x in enumerate(draws)]
    return [fit.log_evidence for fit in fits]


def measure(name, runs, compared, in_r):
    """The row of the table, the gain over the better classic method, and z and `reliable` a run."""
    model = bridge_models.model(name)
    truth, truth_error = model.evidence()
    program = Program(model.code, name, Path())
    ours, draws, seconds = [], [], []
    for seed in range(1, runs + 1):
        settings = SamplerSettings(draws=4000, seed=seed, warmup=1000, target_accept=0.8)
        run, sampling = timed(sample, program, model.data, settings)
        arrays = run.draws, run.log_density
        fit, bridging = timed(bridge_sampling, *arrays, gradient=run.log_density.gradient, rng=seed)
        ours.append((fit.log_evidence - truth, fit.mcse, fit.reliable))
        seconds.append((sampling, bridging))
        if seed <= compared:
            draws.append(run.draws)
    others = [estimates(draws, run.log_density, method, in_r) for method in ("normal", "warp3")]
    others.append([diagonal(x, run.log_density, seed)[0] for seed, x in enumerate(draws)])
    others.append(estimates(draws, run.log_density, "transport"))
    errors, mcse, reliable = np.transpose(ours)
    rmse = [*np.sqrt(np.mean((np.array(others) - truth) ** 2, axis=1)), np.sqrt(np.mean(errors**2))]
    gain = np.fmin(*rmse[:2]) / rmse[-1]
    figures = [f"{x:.2g}" for x in (*rmse, np.sqrt(np.mean(mcse**2)), truth_error)]
    times = [f"{x:.1f}" for x in np.median(seconds, axis=0)]
    return (
        [name, f"{runs}, {compared}", *figures, f"{gain:.1f}", *times],
        gain,
        errors / mcse,
        reliable,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=RUNS, metavar="FAMILY-FORM-PARAMETERS")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the numbers of runs")
    options = parser.parse_args()
    in_r, results = bool(bridge_in_r.targets()), []
    for name in options.models:
        runs, compared = (math.ceil(options.scale * count) for count in RUNS.get(name, (5, 5)))
        results.append(measure(name, runs, compared, in_r))
        row, _, z, reliable = results[-1]
        print(*row, f"covered {np.sum(abs(z) < 1.96)}, reliable {reliable.sum():.0f}", flush=True)
    rows, gains, z, reliable = zip(*results, strict=True)
    header = ["model", "runs", "normal", "warp3", "diagonal", "no gradient", "gradient"]
    print_table([*header, "its mcse", "truth to", "gain", "NUTS s", "bridge s"], rows)
    z, reliable = np.concatenate(z), np.concatenate(reliable)
    print(
        f"Classic methods from {'R' if in_r else 'darkbayes'}. Geometric mean gain: "
        f"{np.exp(np.nanmean(np.log(gains))):.0f}. Of {len(z)} runs, {reliable.mean():.1%} "
        f"reliable and {np.mean(abs(z) < 1.96):.1%} covered; the largest |z| is {abs(z).max():.1f}."
    )


if __name__ == "__main__":
    main()
