"""Writes the data files of this folder. Only release 0.1.0, commit 27df31b, may be recorded:

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE/src:tests python -m released.record

Files in saved/ and stan/ that exist are kept, since they stand for files that users have.
"""

import gzip
import json
import tempfile
from pathlib import Path

from released import cases
from released.pins import FOLDER, condensed

import darkbayes


def write(name, pins):
    """One line a pin, with the 13 digits that the tolerance can use."""
    short = json.loads(json.dumps(pins), parse_float=lambda text: float(f"{float(text):.13g}"))
    lines = (f"{json.dumps(key)}:{compact(pin)}" for key, pin in short.items())
    (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def compact(value):
    return json.dumps(value, separators=(",", ":"))


def odd_results(scratch):
    """Calls whose results hold the nulls and the rarer entries."""
    unsampled = cases.edited_programs(scratch, "-log_det_L;", "negative_infinity();")
    no_stan_form = darkbayes.Prior(cases.CUBIC.log_density, name="cubic")
    return {
        "check-failed-fits": cases.check(cases.THREE, pairs=1, stan_dir=unsampled),
        "check-without-stan": cases.check(cases.THREE, engines=None, pairs=1, prior=no_stan_form),
        "ibf-one-pair": cases.ANALYSES["ibf one pair"],
        "ibf-proper": cases.ANALYSES["ibf proper"],
        "ibf-sampled": cases.ibf(cases.TIED, pairs=6, rng=7, weights=[1, 2, 3]),
        "ibf-unlisted": cases.ANALYSES["ibf unlisted"],
        "sensitivity-tied": cases.sensitivity(cases.TIED.subset([0, 1, 2])),
        "simulation-of-data": cases.ANALYSES["simulation of correlated"],
    }


def main():
    if not (Path(darkbayes.__file__).parent / "_result.py").exists():
        raise SystemExit("This is not release 0.1.0. Put its src/ first on PYTHONPATH.")
    cases.run("stan", FOLDER / "stan")
    with tempfile.TemporaryDirectory() as scratch:
        for name, call in odd_results(Path(scratch)).items():
            if not (path := FOLDER / "saved" / f"{name}.json.gz").exists():
                path.write_bytes(gzip.compress(compact(call().to_dict()).encode(), mtime=0))
    numbers = {name: condensed(cases.document(name)) for name in cases.ANALYSES}
    for pin in numbers.values():
        if pin["kind"] == "ibf" and 1 in (pin["training_size"], pin["training_samples"]):
            # Equal log IBFs lie on the middle edge, where rounding chooses their bin.
            pin["log_ibf_histogram"]["counts"] = {"length": 60}
    for name in cases.PRIORS:  # the rest of these repeats what the other cases hold
        pin = numbers[f"ibf {name}"]
        numbers[f"ibf {name}"] = {key: pin[key] for key in cases.BY_PRIOR}
    numbers["datasets"] = condensed(json.loads(cases.run("datasets --json --verdicts")[1]))
    write("numbers", numbers)
    write("signatures", {name: cases.signature(name) for name in cases.FUNCTIONS})
    write("frames", {kind: cases.frame(kind) for kind in cases.KINDS})


if __name__ == "__main__":
    main()
