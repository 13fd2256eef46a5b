"""Stan programs broken on purpose must end in "disagree", with the right model named."""

import shutil

import pytest

from darkbayes import InputError, Prior, cross_check
from darkbayes.engines.stan.programs import shipped_folder

LS, RE = "location_scale", "random_effects"


def edited(folder, model, old, new):
    shutil.copytree(shipped_folder(), folder, dirs_exist_ok=True)
    path = folder / f"{model}.stan"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return folder


def check(data, **options):
    return cross_check(data, engines="stan", pairs=3, rng=1, workers=1, **options)


LIKELIHOOD = "target += normal_lpdf(y | shift * ones, tau);"
FAULTS = {
    "dropped Jacobian, LS": (LS, "log(scale) + log(tau_unit);", "log(tau_unit);"),
    "dropped Jacobian, RE": (RE, "log(scale) + log(tau_unit);", "log(tau_unit);"),
    "hand-written likelihood": (
        LS,
        LIKELIHOOD,
        "target += -dot_self(y - shift * ones) / (2 * tau^2) - n * log(tau);",
    ),
    "constant, LS": (LS, "log_prior(tau);", "log_prior(tau) + 0.01;"),
    "constant, RE": (RE, "lambda, weight);", "lambda, weight) + 0.01;"),
    "prior from the pair": (RE, "typical, lambda, weight);", "typical, variance, weight);"),
    "wrong mu": (RE, "x[rows[1]] + shift;", "x[rows[1]] + 1.2 * shift;"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_fault_is_found_and_named(newton_g, tmp_path, fault):
    model = FAULTS[fault][0]
    result = check(newton_g, stan_dir=edited(tmp_path, *FAULTS[fault]))
    assert (result.verdict, result.faults) == ("disagree", [{"engine": "stan", "model": model}])
    named = "location-scale" if model == LS else "random effects"
    assert f"do not match the {named} model in Stan" in " ".join(repr(result).split())


def test_a_wrong_constant_cancels_in_the_ibf_and_is_caught_all_the_same(newton_g, tmp_path):
    found = check(newton_g, stan_dir=edited(tmp_path, *FAULTS["constant, RE"])).engines["stan"]
    assert found["average_log_ibf"]["outcome"] == "agrees"
    assert found["models"][RE]["mean_difference"] == pytest.approx(0.01, abs=0.002)


def test_a_harmless_edit_agrees(newton_g, tmp_path):
    folder = edited(tmp_path, LS, "return -log(tau);", "return log(1 / tau);")
    assert check(newton_g, stan_dir=folder).verdict == "agree"


def test_a_tilde_keeps_its_constants(newton_g, tmp_path):
    folder = edited(tmp_path, LS, LIKELIHOOD, "y ~ normal(shift * ones, tau);")
    assert check(newton_g, stan_dir=folder).verdict == "agree"


def test_a_prior_may_be_written_into_the_program_and_is_never_replaced_silently(
    correlated, tmp_path
):
    folder = edited(tmp_path, LS, "return -log(tau);", "return -log1p(tau);")
    own = {LS: Prior(lambda tau, u, xp: -xp.log1p(tau))}
    assert check(correlated, stan_dir=folder, prior=own).verdict == "agree"
    assert "log_prior was replaced" in check(correlated, stan_dir=folder, prior="jeffreys").notes[0]


def test_a_slip_between_the_two_forms_of_a_prior(correlated):
    prior = Prior(lambda tau, u, xp: -xp.log1p(tau**3), stan="return -log1p(tau^2);")
    result = check(correlated, prior={RE: prior})
    assert result.faults == [{"engine": "stan", "model": RE}]


def test_a_program_that_cannot_be_sampled_is_inconclusive(correlated, tmp_path):
    result = check(correlated, stan_dir=edited(tmp_path, LS, "-log_det_L;", "negative_infinity();"))
    assert result.verdict == "inconclusive"
    assert "Sampling failed" in repr(result)
    result.save_report(tmp_path / "report.html")
    assert '"estimate": null' in result.to_json()


def test_a_program_that_does_not_compile_is_bad_input(correlated, tmp_path):
    with pytest.raises(InputError, match=r"cannot compile location_scale\.stan"):
        check(correlated, stan_dir=edited(tmp_path, LS, "-log_det_L;", "-log_det_L"))
