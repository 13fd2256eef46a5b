"""The error and CPU time of morphZ and harmonic, and ours, on the same 4,000 independent draws.

Neither is a dependency: pip install morphz harmonic. Nobody gets gradients. morphZ has its default
proposal and as many evaluations as we have; harmonic needs none beyond the draws, and has its
spline flow, trained for 20 epochs on half of them.

Run: OMP_NUM_THREADS=1 python benchmarks/bridge_python_peers.py [--runs N]
"""

import argparse
import tempfile
import time

import harmonic
import morphZ
import numpy as np
from bridge_targets import TARGETS, normal_groups
from measure import print_table

from darkbayes.bridge import bridge_sampling

CHOSEN = {name: TARGETS[name] for name in ("log-gamma-10", "schools-10")}
CHOSEN["normal-groups-40"] = normal_groups(40)[0]

#: One generator for all runs. The same seed in each would give them the same proposal points.
RNG = np.random.default_rng(0)


def by_morphz(draws, log_density):
    points = draws.reshape(-1, draws.shape[2])
    with tempfile.TemporaryDirectory() as folder:
        return morphZ.evidence(
            points,
            lambda x: log_density(x[None])[0],
            log_density(points),
            n_resamples=len(points),
            output_path=folder,
            overwrite_path=True,
            show_progress=False,
        )[0][0]


def by_harmonic(draws, log_density):
    dim = draws.shape[2]
    chains = harmonic.Chains(dim)
    chains.add_chains_3d(draws, np.stack([log_density(chain) for chain in draws]))
    training, rest = harmonic.utils.split_data(chains, training_proportion=0.5)
    flow = harmonic.model.RQSplineModel(dim, standardize=True)
    flow.fit(training.samples, epochs=20)
    evidence = harmonic.Evidence(rest.nchains, flow)
    evidence.add_chains(rest)
    return -evidence.ln_evidence_inv


def by_darkbayes(draws, log_density):
    return bridge_sampling(draws, log_density, rng=RNG).log_evidence


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    runs, rows = parser.parse_args().runs, []
    for name, target in CHOSEN.items():
        rows.append([name])
        for method in (by_morphz, by_harmonic, by_darkbayes):
            start = time.process_time()
            found = np.array([method(target.draws(s), target.log_density) for s in range(runs)])
            rmse = np.sqrt(np.mean((found - target.log_evidence) ** 2))
            rows[-1].append(f"{rmse:.2g} in {(time.process_time() - start) / runs:.2g} s")
            print(rows[-1], flush=True)
    print_table([f"RMSE in {runs} runs", "morphZ", "harmonic", "darkbayes"], rows)


if __name__ == "__main__":
    main()
