"""The standard error of each method on five hierarchical models of posteriordb, from NUTS.

Their evidences are not known, so the scatter of the runs stands beside the error that they claim.
The densities are taken as written, since some of the priors are improper.

Run: OMP_NUM_THREADS=1 python benchmarks/posteriordb_bridge.py POSTERIOR_DATABASE [--runs N]
"""

import argparse
from pathlib import Path

import numpy as np
from measure import print_table
from posteriordb_priors import program_and_data

from darkbayes.engines.protocol import SamplerSettings
from darkbayes.engines.stan.runtime import sample

POSTERIORS = (
    "rats_data-rats_model",
    "radon_mn-radon_hierarchical_intercept_noncentered",
    "irt_2pl-irt_2pl",
    "radon_mn-radon_variable_intercept_slope_noncentered",
    "GLMM_data-GLMM1_model",
)
METHODS = {"warp3": {"method": "warp3"}, "no gradient": {"gradient": None}, "gradient": {}}


def row(database, name, runs):
    program, data = program_and_data(database, name)
    program, fits = program.without_generated_quantities(), []
    for seed in range(1, runs + 1):
        run = sample(program, data, SamplerSettings(draws=4000, seed=seed, warmup=1000))
        fits.append([run.evidence(seed, **options) for options in METHODS.values()])
    cells = [
        f"{np.sqrt(np.mean([f.mcse**2 for f in column])):.2g} ({sum(f.reliable for f in column)})"
        for column in zip(*fits, strict=True)
    ]
    scatter = np.std([with_gradient.log_evidence for *_, with_gradient in fits], ddof=1)
    return [name.partition("-")[2], run.draws.shape[2], *cells, f"{scatter:.2g}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    rows = [row(options.database, name, options.runs) for name in POSTERIORS]
    print_table(["model", "parameters", *METHODS, "its scatter"], rows)
    print(f"The mcse, and in brackets how many of {options.runs} runs were reliable.")


if __name__ == "__main__":
    main()
