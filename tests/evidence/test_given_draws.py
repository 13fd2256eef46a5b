"""Fits that users already have: CmdStan's files, netCDF, ArviZ objects and Bambi."""

import json
import sys

import numpy as np
import pytest
import stanli
import xarray
from scipy import stats

from darkbayes import InputError, pymc_evidence, stan_evidence
from darkbayes.cli import main

PROGRAM = """
data { array[3] int k; }
parameters {
  simplex[3] p; cholesky_factor_corr[3] L; sum_to_zero_vector[3] z; matrix[2, 2] a; real<lower=0> s;
}
model {
  p ~ dirichlet([1, 2, 3]'); L ~ lkj_corr_cholesky(2); z ~ normal(0, 1); s ~ normal(0, 1);
  to_vector(a) ~ normal([1, 2, 3, 4]', 1);
  k ~ multinomial(p);
}"""
DATA = {"k": [4, 0, 2]}
EXACT = stats.dirichlet_multinomial([1, 2, 3], 6).logpmf(DATA["k"])


@pytest.fixture(scope="module")
def fit():
    return stanli.Model(stan_code=PROGRAM, data=DATA).sample(delta=0.95, samples=500, refresh=0)


def write_csv(fit, folder, digits=6, method="sample"):
    """As CmdStan does, with 30 rows of warm-up that are far from the posterior."""
    names = [name.replace("[", ".").replace(",", ".").rstrip("]") for name in fit.names]
    for chain, table in enumerate(np.concatenate([fit.sampler_stats, fit.draws()], axis=2)):
        rows = [
            ",".join(f"{value:.{digits}g}" for value in row) for row in (*table[:30] * 9, *table)
        ]
        lines = [
            f"# method = {method} (Default)\n#   num_warmup = 60",
            "#   save_warmup = true\n#   thin = 2",
            ",".join([*stanli.SAMPLER_COLUMNS, *names]),
            *rows[:30],
            "# Adaptation terminated\n# Step size = 0.4",
            *rows[30:],
            "# \n#  Elapsed Time: 0.1 seconds (Warm-up)\n",
        ]
        (folder / f"fit_{chain}.csv").write_text("\n".join(lines))
    return sorted(folder.glob("fit_*.csv"))


def groups(fit, statistics, **more):
    def dataset(arrays):
        axes = {name: ["chain", "draw", f"{name}_0", f"{name}_1"] for name in arrays}
        return xarray.Dataset({name: (axes[name][: a.ndim], a) for name, a in arrays.items()})

    posterior = dataset({name: fit.draws(name) for name in fit.variables})
    return xarray.DataTree.from_dict(
        {"posterior": posterior, "sample_stats": dataset(statistics), **more}
    )


def assert_close(evidence, exact):
    assert evidence.reliable, evidence.doubts
    assert evidence.log_evidence == pytest.approx(exact, abs=min(5 * evidence.mcse, 0.05))


@pytest.mark.parametrize("digits", [6, 8])
def test_the_csv_files_of_cmdstan(fit, tmp_path, digits):
    found = stan_evidence(PROGRAM, DATA, draws=write_csv(fit, tmp_path, digits), rng=1)
    assert_close(found, EXACT)
    unrounded = stan_evidence(PROGRAM, DATA, draws=fit, rng=1)
    assert found.log_evidence == pytest.approx(unrounded.log_evidence, abs=unrounded.mcse)


def test_files_that_cannot_be_used(fit, tmp_path):
    def refused(draws, message, data=DATA):
        with pytest.raises(InputError, match=message):
            stan_evidence(PROGRAM, data, draws=draws)

    refused(write_csv(fit, tmp_path, method="variational"), "by MCMC")
    files = write_csv(fit, tmp_path)
    refused(files, "other data or another program", {"k": [3, 1, 2]})
    refused([files[0], files[0]], "each chain once")
    refused([files[0], tmp_path / "gone.csv"], "Cannot read the draws in .*gone.csv")
    files[0].write_text(files[0].read_text()[:-200])
    refused(files, "interrupted")
    files[0].write_text("")
    refused(files[0], "no draws")


def test_a_netcdf_file_and_the_data_in_it(fit, tmp_path):
    observed = xarray.Dataset({"k": ("row", DATA["k"])})
    groups(fit, {}, observed_data=observed).to_netcdf(tmp_path / "fit.nc")
    assert_close(stan_evidence(PROGRAM, DATA, draws=tmp_path / "fit.nc", rng=1), EXACT)
    with pytest.raises(InputError, match="other values of k"):
        stan_evidence(PROGRAM, {"k": [4, 1, 2]}, draws=tmp_path / "fit.nc")


@pytest.mark.parametrize("name", ["diverging", "divergent", "divergent__"])
def test_divergences_are_read_under_every_name(fit, name):
    flags = {name: np.tile(np.arange(500) % 20 == 0, (4, 1))}
    for draws in (groups(fit, flags), {v: fit.draws(v) for v in fit.variables} | flags):
        found = stan_evidence(PROGRAM, DATA, draws=draws, normalise=False, method="normal", rng=1)
        assert "5.0% of the transitions diverged" in " ".join(found.doubts)


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["evidence", *map(str, arguments)])
    return stop.value.code, *capsys.readouterr()


def test_the_command(fit, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.stan").write_text(PROGRAM + 'generated quantities { print("noise"); }')
    (tmp_path / "d.json").write_text(json.dumps(DATA))
    files = write_csv(fit, tmp_path)
    status, out, _ = command(capsys, "m.stan", "--data", "d.json", "--draws", *files, "--json")
    document = json.loads(out)
    assert (status, document["schema"], document["kind"]) == (0, 1, "evidence")
    assert (document["reliable"], document["doubts"]) == (True, [])
    assert document["log_evidence"] == pytest.approx(EXACT, abs=5 * document["mcse"])
    assert document["log_prior_mass"] == pytest.approx(-np.log(8 * np.pi) / 2, abs=1e-3)

    (tmp_path / "flat.stan").write_text("parameters { real mu; } model { 1 ~ normal(mu, 1); }")
    status, out, err = command(capsys, "flat.stan", "--inits", "0.5", "--samples", "1000")
    assert (status, err) == (3, "")
    assert "mu has a flat prior" in out
    assert command(capsys, "flat.stan", "--no-normalise")[0] == 0
    status, _, err = command(capsys, "m.stan", "d.json")
    assert (status, err) == (2, "Error: Say what d.json is, with --data or --draws before it.\n")


@pytest.mark.filterwarnings("ignore:PyTensor could not link")
def test_a_bambi_model_with_its_trace():
    if sys.version_info < (3, 12):
        pytest.importorskip("bambi", reason="The tests install Bambi beside PyMC 6 only.")
    import bambi
    import pandas as pd

    generator, group = np.random.default_rng(0), np.arange(24) % 4
    x = generator.normal(10, 1, 24)
    y = 2 * x + generator.normal(size=4)[group] + generator.normal(size=24)
    priors = {
        "Intercept": bambi.Prior("Normal", mu=20, sigma=5),
        "x": bambi.Prior("Normal", mu=0, sigma=3),
        "1|g": bambi.Prior("Normal", mu=0, sigma=bambi.Prior("HalfNormal", sigma=1)),
        "sigma": 1,
    }
    model = bambi.Model("y ~ x + (1|g)", pd.DataFrame({"y": y, "x": x, "g": group}), priors=priors)
    trace = model.fit(
        chains=4, cores=1, tune=500, target_accept=0.95, random_seed=1, progressbar=False
    )

    fixed = 25 + 9 * np.outer(x - x.mean(), x - x.mean()) + np.eye(24)
    scales, same = np.arange(0.01, 6, 0.02), group[:, None] == group
    given = [stats.multivariate_normal.pdf(y - 20, cov=fixed + s**2 * same) for s in scales]
    assert_close(
        pymc_evidence(model, trace, rng=1), np.log(0.02 * stats.halfnorm.pdf(scales) @ given)
    )
    with pytest.raises(InputError, match=r"Pass the bambi\.Model itself"):
        pymc_evidence(model.backend.model, trace)
