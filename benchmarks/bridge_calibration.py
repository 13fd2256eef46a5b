"""How often estimate ± 1.96 mcse covers the truth, on independent, AR(1) and NUTS draws.

With --misbehaving, the rows are funnels that NUTS cannot enter and chains that are short, and the
figures are over the runs that are called reliable.

Run: OMP_NUM_THREADS=1 python benchmarks/bridge_calibration.py [TARGET …] [--runs N] [--draws KIND]…
"""

import numpy as np
from bridge_targets import TARGETS, chosen, parser
from measure import print_table
from scipy import stats

from darkbayes.bridge import bridge_sampling

KINDS = ("independent", "ar1", "nuts")

SCHOOLS = """normal_lpdf(x[9] | 0, 5) + x[10] - log1p(exp(2 * x[10]) / 25) + {}
    + normal_lpdf([28, 8, -3, 7, -1, 1, 18, 12]' | {}, [15, 10, 16, 11, 9, 11, 10, 18]')"""

#: The dimension and the log density in Stan. training-pair-2 is location-scale-2, non-centred.
STAN = {
    "location-scale-16": (2, "-16 * x[2] - (15 + 16 * square(x[1])) * exp(-2 * x[2]) / 2"),
    "training-pair-2": (2, "-square(x[1]) / 2 + x[2] / 2 - exp(x[2])"),
    "student-5": (5, "-4 * log1p(dot_self(x) / 3)"),
    "log-gamma-10": (10, "sum(2 * x - exp(x))"),
    "log-gamma-50": (50, "sum(2 * x - exp(x))"),
    "schools-10": (10, SCHOOLS.format("std_normal_lpdf(x[1:8])", "x[9] + exp(x[10]) * x[1:8]")),
}
FUNNELS = {
    "schools-centred-10": (10, SCHOOLS.format("normal_lpdf(x[1:8] | x[9], exp(x[10]))", "x[1:8]")),
    "funnel-10": (10, "normal_lpdf(x[10] | 0, 3) + normal_lpdf(x[1:9] | 0, exp(x[10] / 2))"),
    "location-scale-2": (2, "-2 * x[2] - (1 + 2 * square(x[1])) * exp(-2 * x[2]) / 2"),
}

#: The targets of --misbehaving, and the lengths to which their chains are cut.
MISBEHAVING = dict.fromkeys(FUNNELS, (1000, 250)) | {
    "schools-10": (100,),
    "student-5": (250,),
    "training-pair-2": (250,),
}


def sampler(name, target, kind):
    """A function from a seed to four chains of 1,000 draws."""
    if kind != "nuts":
        return lambda seed: target.draws(seed, rho=0.9 if kind == "ar1" else 0)
    import stanli

    dim, log_density = (STAN | FUNNELS)[name]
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


def misbehaving(runs):
    rows = []
    for name, lengths in MISBEHAVING.items():
        target = TARGETS[name]
        draws = [*map(sampler(name, target, "nuts"), range(runs))]
        for length in lengths:
            fits = [
                bridge_sampling(x[:, :length], target.log_density, rng=i)
                for i, x in enumerate(draws)
            ]
            z = np.abs(
                [(f.log_evidence - target.log_evidence) / f.mcse for f in fits if f.reliable]
            )
            rows.append(
                [name, length, len(z), np.sum(z < 1.96), f"{z.max():.1f}" if len(z) else ""]
            )
    print_table(
        ["target", "draws a chain", f"reliable of {runs}", "of those, covered", "max abs z"], rows
    )


def main():
    options = parser(__doc__, runs=1000)
    options.add_argument("--draws", choices=KINDS, action="append")
    options.add_argument("--misbehaving", action="store_true")
    options = options.parse_args()
    if options.misbehaving:
        misbehaving(options.runs)
        return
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
