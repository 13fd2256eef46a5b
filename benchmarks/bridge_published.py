"""The targets of Gaussianized bridge sampling, at its 12,000 draws, against its published errors.

Its examples do not print their evaluations. They are those at half of the draws, and 5% of all that
NUTS made in 20,000 iterations, so the budget here follows from the length of Stan's trajectories.

Run: OMP_NUM_THREADS=1 python benchmarks/bridge_published.py [--runs N]
"""

import argparse

import bridge_targets
import numpy as np
from measure import print_table

from darkbayes.bridge import bridge_sampling

#: The mean steps of a trajectory of Stan's NUTS after warm-up, with the settings of those examples.
STEPS = {"funnel-16": 26, "banana-32": 446, "cauchy-48": 231, "ring-64": 68}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    rows = []
    for name, target in bridge_targets.PUBLISHED.items():
        budget = 6000 + 1000 * STEPS[name]
        fits = [
            bridge_sampling(target.draws(seed), target.log_density, evaluations=budget, rng=seed)
            for seed in range(options.runs)
        ]
        errors = [[fit.log_evidence - target.log_evidence, fit.mcse] for fit in fits]
        figures = [f"{x:.2g}" for x in np.sqrt(np.mean(np.square(errors), axis=0))]
        reliable = sum(fit.reliable for fit in fits)
        rows.append([name, f"{budget:,}", target.their_error, *figures, reliable])
    header = ["target", "evaluations", "published error", "RMSE", "mcse"]
    print_table([*header, f"reliable of {options.runs}"], rows)


if __name__ == "__main__":
    main()
