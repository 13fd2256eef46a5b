"""The calls whose results are pinned. They use nothing but the public interface of 0.1.0."""

import contextlib
import inspect
import io
import json
import runpy
import sys
from functools import cache, partial
from operator import attrgetter
from unittest import mock

import numpy as np
from released.pins import FOLDER, FREE, SAMPLED, condensed

import darkbayes
from darkbayes import Measurements, Prior, read_measurements

LS, RE = "location_scale", "random_effects"

FOUR = Measurements(
    ["10.2", "11.9", "9.1", "10.6"], [0.3, 0.5, 0.8, 0.2], labels=list("ABCD"), unit="mg/kg"
)
THREE = FOUR.subset([0, 1, 2])
TIED = Measurements(["1.0", "1.0", "2.5", "0.2", "2.5"], [0.3, 0.4, 0.5, 0.8, 0.2])
CORRELATED = Measurements(
    ["10.2", "11.9", "9.1", "10.6", "14.0"],
    [0.3, 0.5, 0.8, 0.2, 1.5],
    [[(-0.5) ** abs(i - j) for j in range(5)] for i in range(5)],
)
MANY_DIGITS = Measurements(
    ["429228004229873.00012", "429228004229873.00047", "429228004229872.99981"], [1e-4, 2e-4, 1e-4]
)
MANY = Measurements(
    [f"{(i * 0.618) % 1 * (1 + i % 3):.3f}" for i in range(120)],
    [0.2 + i % 7 / 10 for i in range(120)],
)
G = read_measurements("newton-g")

CUBIC = Prior(
    lambda tau, u, xp: -xp.log1p((tau / u.typical) ** 3),
    name="cubic",
    stan="return -log1p((tau / typical)^3);",
)
SPECTRAL = Prior(
    lambda tau, u, xp: (
        xp.log(tau) + (u.log_trace(tau, 2) + u.log_precision(tau)) / 2 - u.log_det(tau) / u.n
    ),
    name="spectral",
)
BOUNDED = Prior(lambda tau, u, xp: -tau, name="bounded", lower=0.1, upper=5, span=(0.1, 5))
PROPER = {LS: "half-cauchy:2", RE: "half-t:0.5,df=4"}
PRIORS = (
    *("jeffreys", "berger-deely", "at-least-one", "uniform", "power:0.5", "half-normal"),
    *("half-cauchy", "half-t", "log-normal", "dumouchel", "uniform-shrinkage"),
)
BY_PRIOR = ("priors", "training_size", "log_marginal", "criteria", "three_model_probabilities")

ibf = partial(partial, darkbayes.intrinsic_bayes_factor)
consensus = partial(partial, darkbayes.consensus)
sensitivity = partial(partial, darkbayes.sensitivity)
simulation = partial(partial, darkbayes.simulate, repetitions=40, workers=1)
check = partial(partial, darkbayes.cross_check, engines="stan", workers=1)

#: The first word of a name is the kind of the result.
ANALYSES = {
    "ibf": ibf(G),
    "ibf correlated": ibf(read_measurements("newton-g-codata2018")),
    "ibf tied": ibf(TIED),
    "ibf tied at-least-one": ibf(TIED, prior="at-least-one"),
    "ibf many digits": ibf(MANY_DIGITS),
    "ibf unlisted": ibf(MANY),
    "ibf sampled": ibf(G, pairs=6, rng=7, weights=[1, 2, 3]),
    "ibf one pair": lambda: ibf(FOUR, pairs=1, rng=np.random.default_rng(3), weights=[3, 1])(),
    "ibf triples": ibf(CORRELATED, training_size=3),
    "ibf sampled fives": ibf(G, training_size=5, pairs=30, rng=2),
    "ibf proper": ibf(FOUR, prior=PROPER),
    "ibf own": ibf(FOUR, prior={LS: "log-normal:2,sigma=0.5", RE: CUBIC}),
    "ibf spectral": ibf(CORRELATED, prior={RE: SPECTRAL}),
    "ibf bounded": ibf(FOUR, prior={RE: BOUNDED}),
    **{f"ibf {name}": ibf(CORRELATED, prior=name) for name in PRIORS},
    "consensus": consensus(G),
    "consensus correlated": consensus(CORRELATED, level=0.9, prior=PROPER, weights=[1, 2, 3]),
    "consensus many digits": consensus(MANY_DIGITS),
    "consensus tied": consensus(TIED, prior="jeffreys", training_size=3, pairs=4, rng=5),
    "sensitivity": sensitivity(read_measurements("top-mass-lhc7")),
    "sensitivity tied": sensitivity(TIED, prior="jeffreys", pairs=7, rng=5),
    "simulation": simulation(n=[4, 9], r=[0, -0.4], tau_ls=2, tau_re=0.5),
    "simulation seeded": simulation(scenario=LS, n=5, r=0.8, tau_ls=[1, 3], rng=11),
    "simulation long": simulation(scenario=RE, n=3, r=0, tau_re=0, repetitions=3_000),
    "simulation proper": simulation(n=4, r=0.4, tau_ls=2, tau_re=1, prior=PROPER),
    "simulation triples": simulation(n=6, r=0, tau_ls=2, tau_re=1, training_size=3, pairs=5, rng=2),
    "simulation of data": simulation(FOUR, scenario=RE),
    "simulation of correlated": simulation(CORRELATED, tau_ls=2, tau_re=1, prior="jeffreys", rng=3),
    "check": check(FOUR, pairs=2, draws=2_000, rng=1),
}

KINDS = ("ibf", "consensus", "sensitivity", "simulation", "check")


@cache
def result(name):
    """The result of one of `ANALYSES`, computed once for all tests."""
    return ANALYSES[name]()


def document(name):
    """Its JSON."""
    return json.loads(result(name).to_json())


def frame(kind):
    """The pin of its frame: the type of each column, and the rows."""
    found = result(kind).to_frame()
    rows = json.loads(json.dumps(found.reset_index().to_dict("records")))
    key = "by_prior" if kind == "sensitivity" else "rows"
    return {
        "types": {name: found[name].dtype.kind for name in found},
        "rows": condensed(rows, key, FREE | SAMPLED if kind == "check" else FREE),
    }


FUNCTIONS = (
    *("Measurements", "Measurements.subset", "Measurements.to_frame", "Prior", "load_result"),
    *("read_measurements", "intrinsic_bayes_factor", "cross_check", "consensus", "sensitivity"),
    *("simulate", "bridge_sampling", "pymc_evidence", "stan_evidence", "compare_models"),
    *("mcmc_intrinsic_bayes_factor", "plots.measurements", "plots.log_ibfs", "plots.comparison"),
    *("plots.z_scores", "plots.consensus", "plots.tau", "plots.equivalence", "plots.priors"),
    *("plots.leave_one_out", "plots.prior_scale", "plots.simulation"),
)


def signature(name):
    """The default of each argument, its place unless it is keyword-only, and if it has a name."""
    parameters = inspect.signature(attrgetter(name)(darkbayes)).parameters.values()
    return {
        p.name: {"default": "required" if p.default is p.empty else repr(p.default)}
        | ({} if p.kind is p.KEYWORD_ONLY else {"place": place})
        | {"by name": p.kind is not p.POSITIONAL_ONLY}
        for place, p in enumerate(parameters)
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    }


def run(command, *paths, out=None):
    """Run `python -m darkbayes` in this process; give its status, output and error output."""
    out, err = out or io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["darkbayes", *command.split(), *map(str, paths)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            runpy.run_module("darkbayes", run_name="__main__")
            status = 0
        except SystemExit as stop:
            status = stop.code or 0
    return status, out.getvalue(), err.getvalue()


def edited_programs(folder, old, new):
    """Copy the released Stan programs to `folder`, with one change to location-scale."""
    folder.mkdir(exist_ok=True)
    for model in (LS, RE):
        code = (FOLDER / "stan" / f"{model}.stan").read_text(encoding="utf-8")
        assert model == RE or old in code
        (folder / f"{model}.stan").write_text(
            code.replace(old, new) if model == LS else code, encoding="utf-8"
        )
    return folder
