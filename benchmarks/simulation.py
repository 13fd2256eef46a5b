"""The paper's whole study on two cores against the paper's formulas, and what limits it.

Run: python benchmarks/simulation.py [--save FILE.json]

The baseline is timed on a sample of the study's own data sets and scaled to all of them. The study
is timed as a whole command, with start-up, once the kernels are in Numba's cache.
"""

import argparse
import json
import statistics
from functools import partial
from pathlib import Path

import baseline
import numba
import numpy as np
from measure import DARKBAYES, print_table, run, seconds

from darkbayes import Measurements
from darkbayes.analyses.simulation.draws import Setting, draw
from darkbayes.analyses.simulation.grid import cells_of, choose_grid
from darkbayes.analytic.kernels import _exp2
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.subsets import Subsets
from darkbayes.core.training import TrainingSamples
from darkbayes.models import PAPER_MODELS, with_priors

STUDY = [*DARKBAYES, "simulate", "--workers", "2", "--json"]
CELLS = cells_of(choose_grid(None, PAPER_MODELS, None, None, None, None, None))
MODELS = {model.name: model for model in PAPER_MODELS}


def data_sets(cell, count):
    return draw(
        cell, MODELS[cell.scenario], Setting.drawn(cell.n, cell.r), seed=0, block=0, count=count
    )


def one_of(cell):
    stack = data_sets(cell, 1)
    return Measurements(stack.offsets[0], stack.uncertainties[0], stack.correlation)


def baseline_seconds():
    """The mean time of a data set, over 48 cells that cover every scenario, n, r and τ."""
    sets = map(one_of, CELLS[::5])
    return statistics.mean(
        seconds(partial(baseline.log_ibfs, d.values, d.covariance)) for d in sets
    )


def whole_study(save):
    run([*STUDY, "--repetitions", "2"])  # compiles the kernels, if no run has yet
    each, study = baseline_seconds(), run(STUDY)
    if save:
        save.write_text(study.output)
    sets = len(CELLS) * json.loads(study.output)["repetitions"]
    print_table(
        [f"{sets:,} data sets", "time", "a set on one core", "times the baseline", "peak memory"],
        [
            [
                "matrix formulas with `quad`",
                f"{each * sets / 86400:.1f} days",
                f"{each:.3f} s",
                1,
                "",
            ],
            [
                "`darkbayes simulate`, two cores",
                f"{study.seconds:.1f} s",
                f"{2 * study.seconds / sets * 1e6:.1f} µs",
                f"{each * sets / study.seconds:,.0f}",
                f"{study.megabytes:.0f} MB",
            ],
        ],
    )


def memory():
    rows = []
    for repetitions in (10_000, 100_000, 1_000_000):
        study = run(
            [*STUDY, *f"--n 5 --r 0.8 --tau-ls 2 --tau-re 1 --repetitions {repetitions}".split()]
        )
        rows.append([f"{repetitions:,}", f"{study.seconds:.1f} s", f"{study.megabytes:.0f} MB"])
    print_table(["repetitions of two cells", "time", "peak memory of all processes"], rows)


@numba.njit(fastmath={"contract"})
def exp2(exponents, out):
    for i in range(len(exponents)):
        out[i] = _exp2(exponents[i])


def integrand():
    """The pairs' integrand, on the nodes that a set of 20 gets, beside exp alone."""
    cell, sets = CELLS[-1], 128
    stack, rows = data_sets(cell, sets), TrainingSamples.choose(cell.n, 2, None, 0).rows()
    marginals = Marginals(one_of(cell), with_priors(PAPER_MODELS))
    _, axis, step = marginals.integrators["random_effects"].integrand(Subsets.of(stack, rows))
    tau, _ = axis.nodes(axis.grid(step))
    weights, evaluations = np.ones((sets, len(tau))), sets * len(rows) * len(tau)
    exponents = -np.random.default_rng(0).exponential(size=2**12)
    out = np.empty_like(exponents)

    def each(function, calls, count):
        return min(seconds(function, calls) for _ in range(9)) / count * 1e9

    times = {"`numpy.exp` alone": each(partial(np.exp, exponents, out=out), 1000, exponents.size)}
    times["the kernel's exponential alone"] = each(partial(exp2, exponents, out), 1000, out.size)
    for name, compiled in (("the fused kernel", True), ("the same in NumPy", False)):
        pairs = Subsets.of(stack, rows, compiled=compiled).normal
        sums = partial(pairs.weighted_sums, tau, weights, -150.0)
        times[name] = each(sums, 3, evaluations)
    limit = min(times.values())
    print_table(
        [f"One evaluation of the integrand ({len(tau)} a pair)", "time", "ratio to the fastest"],
        [[name, f"{t:.2f} ns", f"{t / limit:.2f}"] for name, t in times.items()],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--save", type=Path, help="Keep the study's result in this file.")
    whole_study(parser.parse_args().save)
    memory()
    integrand()
