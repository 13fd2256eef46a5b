"""How many Stan programs of posteriordb load unchanged, and what their priors integrate to.

    python benchmarks/posteriordb_priors.py POSTERIOR_DATABASE [PROGRAM]...

POSTERIOR_DATABASE is that folder of a checkout of github.com/stan-dev/posteriordb. Each program is
taken with the first of its data sets. Nothing is sampled: the mass of a prior needs no posterior.
"""

import collections
import json
import math
import sys
import time
import zipfile
from pathlib import Path

from darkbayes import InputError
from darkbayes.analyses.evidence.prior_mass import find_prior_mass
from darkbayes.engines.stan import runtime
from darkbayes.engines.stan.data import read_values
from darkbayes.engines.stan.prior_terms import StanPriorTerms
from darkbayes.engines.stan.source import Program


def program_and_data(database, posterior):
    """The program and the data of the posterior named DATA-PROGRAM."""
    data_name, _, name = posterior.partition("-")
    with zipfile.ZipFile(database / f"data/data/{data_name}.json.zip") as files:
        data = read_values(files.read(files.namelist()[0]).decode())
    return Program.read(database / f"models/stan/{name}.stan"), data


def programs(database):
    """Each program that has data in `database`, with them."""
    posteriors = {}
    for path in sorted(database.glob("posteriors/*.json")):
        entry = json.loads(path.read_text())
        data_name, name = entry["data_name"], entry["model_name"]
        if (database / f"data/data/{data_name}.json.zip").is_file():
            posteriors.setdefault(name, f"{data_name}-{name}")
    for name, posterior in sorted(posteriors.items()):
        if name in sys.argv[2:] or not sys.argv[2:]:
            yield program_and_data(database, posterior)


def outcome(program, data):
    """What becomes of one program, and the details."""
    try:
        runtime.density_of(program, data)
    except InputError as error:
        return "refused", str(error)
    mass = find_prior_mass(StanPriorTerms(program, data))
    details = [
        f"{found.subject} {found.log_mass:+.4f}{f' ± {found.error:.4f}' * (found.error > 1e-5)}"
        f"{f' ({found.problem})' * math.isnan(found.log_mass)}"
        for found in mass.findings
        if found.log_mass or found.error > 1e-5
    ]
    kind = {"inf": "improper", "nan": "undecided"}.get(str(mass.log_mass), "normalised")
    return kind, "; ".join([*details, *(f"unclear: {text}" for text in mass.unclear)])


if __name__ == "__main__":
    counts, seconds = collections.Counter(), []
    for program, data in programs(Path(sys.argv[1])):
        start = time.process_time()
        kind, details = outcome(program, data)
        counts[kind] += 1
        seconds.append(time.process_time() - start)
        print(f"{program.name[:-5]:44} {seconds[-1]:5.1f} s  {kind:10}  {details}", flush=True)
    print(
        dict(counts),
        f"median {sorted(seconds)[len(seconds) // 2]:.2f} s, most {max(seconds):.0f} s",
    )
