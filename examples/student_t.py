"""Student-t random effects against the two standard models, on the measurements of G.

The model has no analytic route, so its intrinsic Bayes factors come from MCMC. It is written once
for each engine; run `python examples/student_t.py` for Stan, or add `pymc`.
"""

import sys
from pathlib import Path

import darkbayes

NU = 4
data = darkbayes.read_measurements("newton-g")

# Samplers start near 0 and 1, so the data are centred and scaled.
UNIT = data.values.std()
x, u = (data.values - data.values.mean()) / UNIT, data.uncertainties / UNIT


def in_stan(rows):
    """The model for `rows` alone."""
    values = {"N": data.n, "u_all": u, "n": len(rows), "x": x[rows], "u": u[rows], "nu": NU}
    return Path(__file__).with_suffix(".stan"), values


def in_pymc(rows):
    """The same. With the rows in `pm.Data`, one compilation serves all pairs."""
    import pymc as pm

    with pm.Model() as model:
        values, sizes = pm.Data("x", x[rows]), pm.Data("u", u[rows])
        z, tau = pm.Flat("z"), pm.HalfFlat("tau")
        w = pm.Gamma("w", NU / 2, NU / 2, shape=len(rows))
        variance = sizes**2 + tau**2 / w
        scale = (1 / variance).sum() ** -0.5
        mu = (values / variance).sum() * scale**2 + z * scale
        pm.Potential("jacobian", pm.math.log(scale))
        pm.Potential("prior", pm.math.log(tau) + pm.math.log(((u**2 + tau**2) ** -2).sum()) / 2)
        pm.Normal("observed", mu, pm.math.sqrt(variance), observed=values)
    return model


def compare(student_t, **options):
    """All three models. They must see the same numbers, since a density depends on the unit."""
    scaled = darkbayes.Measurements(x, u, labels=data.labels)
    models = {
        "Student-t": student_t,
        "location-scale": "location_scale",
        "random effects": "random_effects",
    }
    return darkbayes.mcmc_intrinsic_bayes_factor(models, scaled, training_size=2, **options)


if __name__ == "__main__":
    result = compare(in_pymc if "pymc" in sys.argv else in_stan, rng=1, progress=True)
    print(result)
    print(result.bayes_factor("Student-t", "random effects"))
