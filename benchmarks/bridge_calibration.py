"""How often estimate ± 1.96 mcse covers the truth, on independent, AR(1) and NUTS draws.

Run: OMP_NUM_THREADS=1 python benchmarks/bridge_calibration.py [TARGET …] [--runs N] [--draws KIND]…
"""

import numpy as np
from bridge_targets import chosen, parser
from measure import print_table
from scipy import stats

from darkbayes.bridge import bridge_sampling

KINDS = ("independent", "ar1", "nuts")

#: The dimension and the log density, in Stan, of the targets that NUTS can sample. The funnel of
#: location-scale-2 makes it diverge; training-pair-2 is the same posterior, non-centred.
STAN = {
    "location-scale-16": (2, "-16 * x[2] - (15 + 16 * square(x[1])) * exp(-2 * x[2]) / 2"),
    "training-pair-2": (2, "-square(x[1]) / 2 + x[2] / 2 - exp(x[2])"),
    "student-5": (5, "-4 * log1p(dot_self(x) / 3)"),
    "log-gamma-10": (10, "sum(2 * x - exp(x))"),
    "log-gamma-50": (50, "sum(2 * x - exp(x))"),
}


def sampler(name, target, kind):
    """A function from a seed to four chains of 1,000 draws."""
    if kind != "nuts":
        return lambda seed: target.draws(seed, rho=0.9 if kind == "ar1" else 0)
    import stanli

    dim, log_density = STAN[name]
    code = f"parameters {{ vector[{dim}] x; }} model {{ target += {log_density}; }}"
    model = stanli.Model(stan_code=code)
    return lambda seed: model.sample(seed=seed + 1, refresh=0, parallel_chains=1).draws()


def summary(fits, truth):
    """Figures over all the runs, reliable or not."""
    z = np.array([(fit.log_evidence - truth) / fit.mcse for fit in fits])
    tail = 2 * stats.t.sf(np.abs(z), [fit.mcse_df for fit in fits])
    return [
        f"{np.mean(np.abs(z) < 1.96):.1%}",
        f"{np.mean([fit.reliable for fit in fits]):.1%}",
        f"{z.mean():+.2f}",
        f"{z.std():.2f}",
        f"{np.abs(z).max():.1f}",
        np.sum(tail < 0.001),
    ]


def main():
    options = parser(__doc__, runs=1000)
    options.add_argument("--draws", choices=KINDS, action="append")
    options = options.parse_args()
    rows = []
    for kind in options.draws or KINDS:
        for name, target in chosen(options.targets).items():
            if kind == "nuts" and name not in STAN:
                continue
            sample = sampler(name, target, kind)
            seeds = range(options.runs)
            fits = [bridge_sampling(sample(seed), target.log_density, rng=seed) for seed in seeds]
            rows.append([name, kind, *summary(fits, target.log_evidence)])
    header = ["target", "draws", "covered", "reliable", "mean z", "sd z", "max abs z", "p < 0.001"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
