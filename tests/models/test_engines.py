"""Each engine's own form of the added models."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import RE

import darkbayes
from darkbayes import Measurements, Model, cross_check
from darkbayes.cli import main
from darkbayes.engines.choice import ENGINES
from darkbayes.engines.engine import Problem
from darkbayes.engines.pymc.models import build_model
from darkbayes.engines.pymc.runtime import Density
from darkbayes.engines.stan.engine import stan_data
from darkbayes.engines.stan.runtime import density_of
from darkbayes.models import choose_models, with_priors
from darkbayes.models.model import Reported

EXAMPLE = str(Path(__file__).parents[2] / "examples" / "baker_jackson.py")
T, LAPLACE = "student_t_scale", "laplace_effects"
DATA = Measurements(
    [10.2, 10.9, 9.7, 10.6, 25.0],
    [0.3, 0.5, 0.8, 0.02, 0.3],
    degrees_of_freedom=[2, 4, 900, np.inf, 9],
)
MODELS = choose_models([T, LAPLACE, EXAMPLE], DATA, use_dof=True)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("engine", ENGINES)
def test_the_density_is_the_models_under_its_prior(engine, model):
    """At points from the bulk to the far tails, so that no sampling is needed."""
    (candidate,), rows = with_priors([model], "jeffreys"), tuple(range(DATA.n))
    samplers = {
        name: e.prepare(Problem(DATA, [candidate])).samplers[model.name]
        for name, e in ENGINES.items()
    }
    given = samplers["pymc"].inputs(rows)
    if engine == "stan":
        density = density_of(samplers["stan"].program, stan_data(DATA, candidate, rows))
    else:
        density = Density(build_model(candidate, given))
    z, log_ratio = (grid.ravel() for grid in np.meshgrid([-3, 0.2, 4], [-3, -1, 0, 2, 7]))
    tau = given["tau_unit"] * np.exp(log_ratio)[:, None]
    weight = 1 / (given["fixed"] + tau**2 * given["per_tau"])
    scale = weight.sum(axis=1) ** -0.5
    r = given["y"] - (weight @ given["y"] * scale**2 + z * scale)[:, None]
    exact = model.evaluate(r, Reported(given["u"], given["dof"]), tau).sum(axis=1)
    power = model.tau.unit_power
    variance = DATA.uncertainties ** (2 * power) + tau**2
    precision = (DATA.uncertainties ** (2 * power - 2) / variance).sum(axis=1)
    log_prior = np.log(tau[:, 0]) + np.log((variance**-2).sum(axis=1) * precision) / 2
    exact += np.log(scale * tau[:, 0]) + (
        -2 * np.log(tau[:, 0]) if model.tau.is_factor else log_prior
    )
    points = np.column_stack([z, log_ratio])
    assert_allclose(density(points), exact, rtol=1e-7, atol=1e-5)
    assert np.isfinite(density.gradient(points)).all()


def check(**options):
    return cross_check(DATA, pairs=2, rng=1, workers=1, **options)


def test_stan_agrees_on_every_model():
    result = check(engines="stan", models=[T, LAPLACE, EXAMPLE])
    assert result.verdict == "agree"
    found = result.engines.stan.models[LAPLACE]
    assert (found.comparisons, found.average_log_ibf.outcome) == (3 + 6, "agrees")
    assert result.to_arviz("stan", T).posterior["mu"].median() == pytest.approx(10.6, abs=0.05)


def test_stan_agrees_with_degrees_of_freedom():
    data = darkbayes.read_measurements("nist-pcb28").subset([1, 3, 5])
    assert (
        cross_check(data, engines="stan", use_dof=True, pairs=1, draws=1500, workers=1).verdict
        == "agree"
    )


def test_pymc_agrees_on_a_sound_model_and_finds_a_slip_in_its_form_of_another():
    laplace = choose_models(LAPLACE)[2]
    slipped = dataclasses.replace(laplace, pymc=lambda *given: laplace.pymc(*given) + 0.02)
    result = check(engines="pymc", models=[EXAMPLE, slipped])
    assert result.faults == [{"engine": "pymc", "model": LAPLACE}]
    assert result.engines.pymc.models.baker_jackson.verdict == "agree"
    assert result.engines.pymc.models[LAPLACE].mean_difference == pytest.approx(0.06, abs=0.005)


@pytest.mark.parametrize(
    ("flags", "file", "old", "new"),
    [
        (["--model", T], T, "r | 4.0,", "r | 5.0,"),
        (["--model", LAPLACE], LAPLACE, "real a = sqrt2() * u", "real a = u"),
        (["--use-dof"], f"{RE}_dof", "square(tau) + square(u)", "2 * square(tau) + square(u)"),
    ],
)
def test_a_fault_in_an_edited_program_is_named(tmp_path, flags, file, old, new):
    with pytest.raises(SystemExit, match="0"):
        main(["stan", str(tmp_path), *flags])
    program = tmp_path / f"{file}.stan"
    assert old in program.read_text()
    program.write_text(program.read_text().replace(old, new))
    options = {"models": flags[1:], "use_dof": flags == ["--use-dof"]}
    data = DATA.subset([0, 1, 4])
    result = cross_check(
        data, engines="stan", stan_dir=tmp_path, pairs=1, draws=1000, workers=1, **options
    )
    assert result.faults == [{"engine": "stan", "model": file.removesuffix("_dof")}]


def test_an_own_model_is_held_to_its_stan_form_and_needs_one():
    own = choose_models(EXAMPLE)[2]
    wrong = Model(own.log_density, stan="return normal_lpdf(r | 0, hypot(u, tau));")
    assert check(engines="stan", models=wrong).faults == [
        {"engine": "stan", "model": "baker_jackson"}
    ]
    with pytest.raises(darkbayes.InputError, match="model baker_jackson has no Stan form"):
        check(engines="stan", models=Model(own.log_density))
