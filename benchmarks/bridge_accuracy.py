"""The error and the time of the default bridge sampler, against the classic methods.

Every method gets the same 4,000 independent draws. The classic methods are R's bridgesampling
where it is installed and has the target, and otherwise our own versions of them.

Run: OMP_NUM_THREADS=1 python benchmarks/bridge_accuracy.py [TARGET …] [--runs N] [--without-r]
"""

import time

import bridge_in_r
import numpy as np
from bridge_targets import chosen, parser
from measure import print_table

from darkbayes.bridge import bridge_sampling

CLASSIC = ("normal", "warp3")


def ours(target, draws, method):
    """The estimate and the CPU seconds of each run."""
    runs = []
    for seed, sample in enumerate(draws):
        start = time.process_time()
        fit = bridge_sampling(sample, target.log_density, method=method, rng=seed)
        runs.append((fit.log_evidence, time.process_time() - start))
    return np.array(runs)


def main():
    options = parser(__doc__, runs=200)
    options.add_argument("--without-r", action="store_true")
    options = options.parse_args()
    in_r = [] if options.without_r else bridge_in_r.targets()
    rows, gains = [], []
    for name, target in chosen(options.targets).items():
        draws = np.stack([target.draws(seed) for seed in range(options.runs)])
        results = [
            bridge_in_r.estimates(name, draws, method)
            if name in in_r
            else ours(target, draws, method)
            for method in CLASSIC
        ]
        results.append(ours(target, draws, "transport"))
        rmse = [np.sqrt(np.mean((runs[:, 0] - target.log_evidence) ** 2)) for runs in results]
        gains.append(min(rmse[:2]) / rmse[2])
        errors = [np.format_float_positional(x, precision=2, fractional=False) for x in rmse]
        times = [f"{1000 * np.median(runs[:, 1]):.0f}" for runs in results[1:]]
        rows.append([name, "R" if name in in_r else "ours", *errors, f"{gains[-1]:.1f}", *times])
    header = ["target", "classic from", *CLASSIC, "transport", "gain", "warp3 ms", "transport ms"]
    print_table(header, rows)
    print(f"RMSE in {options.runs} runs. Geometric mean gain: {np.exp(np.log(gains).mean()):.1f}")


if __name__ == "__main__":
    main()
