"""How often the checks of scatter and of fit raise an alarm, and how often U95 covers.

The data come from a known model. A model is checked where it is the favourite, as in a report,
and also wherever it made the data.
"""

import argparse

import numpy as np
from measure import print_table

import darkbayes

SIZES = (3, 5, 10, 30)
#: The factor on the uncertainties, and the term added to them.
TRUTHS = {
    "no dark uncertainty": (1, 0),
    "factor 3": (3, 0),
    "term 0.25": (1, 0.25),
    "term 1": (1, 1),
    "term 5": (1, 5),
}
COVERED = ("no dark uncertainty", "factor 3", "term 1")


def normal_set(rng, n, factor, term, r=0.0, sloped=False):
    """Uncertainties from 0.05 to 1, with the correlation r between neighbours."""
    u, places = rng.uniform(0.05, 1, n), np.arange(n)
    correlation = r ** np.abs(np.subtract.outer(places, places))
    x = factor * u * (np.linalg.cholesky(correlation) @ rng.standard_normal(n))
    design = darkbayes.Design.from_covariates({"t": places}) if sloped else None
    x += term * rng.standard_normal(n)
    return darkbayes.Measurements(x, u, correlation if r else None, design=design)


def alarms(data, is_factor):
    """Failures of the favourite and of the true model; and the two alarms about the scatter."""
    result = darkbayes.intrinsic_bayes_factor(data)
    true = "location_scale" if is_factor else "random_effects"
    own = result
    if result.fit.model != true:
        own = darkbayes.intrinsic_bayes_factor(data, weights=[is_factor, not is_factor])
    finding = result.scatter.finding
    return not result.fit.fits, not own.fit.fits, finding == "too_much", finding == "too_little"


def covered(data):
    """Whether |D| is within U95 for a value in use, and for one that is left out."""
    first, *_, left_out = darkbayes.consensus(data.excluding(data.labels[-1])).equivalence
    return [abs(r.degree_of_equivalence) <= r.expanded_uncertainty for r in (first, left_out)]


def print_coverage(sets):
    rng, rows = np.random.default_rng(2), []
    for n in (4, 10):
        truths = [TRUTHS[name] for name in COVERED]
        shares = [
            np.mean([covered(normal_set(rng, n + 1, *t)) for _ in range(sets)], 0) for t in truths
        ]
        rows.append([f"n = {n}", *(f"{100 * a:.1f} / {100 * b:.1f}" for a, b in shares)])
    print_table(["in use / left out", *COVERED], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=4_000)
    sets, rng, rows = parser.parse_args().sets, np.random.default_rng(1), []
    cases = [(f"n = {n}", n, {}) for n in SIZES]
    cases += [("n = 10, r = 0.6", 10, {"r": 0.6}), ("n = 10, a slope", 10, {"sloped": True})]
    for title, n, more in cases:
        rates = [
            np.mean([alarms(normal_set(rng, n, *t, **more), not t[1]) for _ in range(sets)], 0)
            for t in TRUTHS.values()
        ]
        cells = [f"{100 * favourite:.1f} / {100 * own:.1f}" for favourite, own, *_ in rates]
        rows.append([title, *cells, *(f"{100 * rate:.1f}" for rate in rates[0][2:])])
    print_table(["sets", *TRUTHS, "needed", "too little"], rows)

    rows = []
    for model, errors in {
        "student-t-scale": lambda u: 3 * u * rng.standard_t(4, len(u)),
        "laplace-effects": lambda u: rng.normal(0, u) + rng.laplace(0, 1, len(u)),
    }.items():
        failed = []
        for u in rng.uniform(0.05, 1, (sets // 10, 6)):
            data = darkbayes.Measurements(errors(u), u)
            result = darkbayes.intrinsic_bayes_factor(
                data, models=model, weights=[0, 0, 0, 1], pairs=1
            )
            failed.append(not result.fit.fits)
        rows.append([model, len(failed), f"{100 * np.mean(failed):.1f}"])
    print_table(["model, n = 6", "sets", "fails (%)"], rows)
    print_coverage(sets // 4)


if __name__ == "__main__":
    main()
