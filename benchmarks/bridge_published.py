"""The targets of Gaussianized bridge sampling, at its 12,000 draws, against its published errors.

Its evaluations are not published with its examples. They are those at the draws, and 5% of all that
NUTS made, so 24,000 in all if a trajectory has 12 steps. That is our default for these draws.

Run: OMP_NUM_THREADS=1 python benchmarks/bridge_published.py [--runs N] [--evaluations N]
"""

import argparse

import bridge_targets
import numpy as np
from measure import print_table

from darkbayes.bridge import bridge_sampling


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--evaluations", type=int)
    options = parser.parse_args()
    rows = []
    for name, target in bridge_targets.PUBLISHED.items():
        fits = [
            bridge_sampling(
                target.draws(seed), target.log_density, evaluations=options.evaluations, rng=seed
            )
            for seed in range(options.runs)
        ]
        errors = [[fit.log_evidence - target.log_evidence, fit.mcse] for fit in fits]
        figures = [f"{x:.2g}" for x in np.sqrt(np.mean(np.square(errors), axis=0))]
        rows.append([name, target.their_error, *figures, sum(fit.reliable for fit in fits)])
    print_table(["target", "published error", "RMSE", "mcse", f"reliable of {options.runs}"], rows)


if __name__ == "__main__":
    main()
