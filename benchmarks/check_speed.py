"""The whole newton-g check against a new PyMC model and `pm.sample` for each of its 484 fits."""

import json
import logging
import statistics
import tempfile
import warnings
from pathlib import Path

from measure import DARKBAYES, print_table, run, seconds

import darkbayes

TIMED_PAIRS = [(0, 1), (3, 11), (5, 9)]


def plain_fit(data, model, rows):
    """The same model as a user would write it, with the check's 4 chains of 1,000 draws."""
    import pymc as pm

    unit = data.values.std()
    x, u = (data.values[list(rows)] - data.values.mean()) / unit, data.uncertainties / unit
    with pm.Model():
        z, tau = pm.Flat("z"), pm.HalfFlat("tau")
        if model == "location_scale":
            variance, log_prior = tau**2 * u[list(rows)] ** 2, -pm.math.log(tau)
        else:
            variance = tau**2 + u[list(rows)] ** 2
            log_prior = pm.math.log(tau) + pm.math.log(((u**2 + tau**2) ** -2).sum()) / 2
        scale = (1 / variance).sum() ** -0.5
        mu = (x / variance).sum() * scale**2 + z * scale
        pm.Potential("prior", log_prior + pm.math.log(scale))
        pm.Normal("x", mu, pm.math.sqrt(variance), observed=x)
        pm.sample(chains=4, cores=2, random_seed=1, progressbar=False)


def baseline():
    """The mean time of a plain fit once PyTensor's cache is warm. It leaves out bridge sampling."""
    data, models = darkbayes.read_measurements("newton-g"), ("location_scale", "random_effects")
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)
    for model in models:
        plain_fit(data, model, (2, 4))
    return statistics.mean(
        seconds(lambda model=model, rows=rows: plain_fit(data, model, rows))
        for model in models
        for rows in TIMED_PAIRS
    )


def main():
    one_fit = baseline()
    run([*DARKBAYES, "check", "newton-g", "--pairs", "1"])  # warms the same cache
    with tempfile.TemporaryDirectory() as folder:
        whole = run([*DARKBAYES, "check", "newton-g", "--json", "--report", Path(folder, "r.html")])
    document = json.loads(whole.output)
    fits = sum(len(found["marginals"]) for found in document["engines"].values())
    print_table(
        [f"newton-g, {fits} fits, PyMC {document['versions']['pymc']}", "time", "ratio", "memory"],
        [
            ["a new model and `pm.sample` for each fit", f"{fits} × {one_fit:.2f} s", 1, ""],
            [
                "`darkbayes check`, with bridge sampling and report",
                f"{whole.seconds:.0f} s",
                f"{fits * one_fit / whole.seconds:.0f}",
                f"{whole.megabytes:,.0f} MB",
            ],
        ],
    )


if __name__ == "__main__":
    main()
