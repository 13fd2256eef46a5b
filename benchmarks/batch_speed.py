"""The consensus of 1,000 small sets on one core, against a loop over the release.

Times are processor times. The release's long loop runs in parts, and ours between them, so that a
busy spell slows both alike.

Run: python benchmarks/batch_speed.py
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import DARKBAYES, print_table
from release import RELEASE, released

SETS, PARTS = 1_000, 3

# Each program prints the time of its start, and then those of its further steps.
READ = """
import csv, itertools, json, sys, time
import darkbayes

sets = {}
with open(sys.argv[1]) as file:
    for name, rows in itertools.groupby(csv.DictReader(file), lambda row: row["set"]):
        _, labels, values, uncertainties = zip(*(row.values() for row in rows))
        sets[name] = darkbayes.Measurements(values, uncertainties, labels=labels)
darkbayes.consensus(sets["S0"])
print(time.process_time())
"""
LOOP = f"""{READ}
part = list(sets.values())[int(sys.argv[2]) :: {PARTS}]
results = [darkbayes.consensus(data) for data in part]
print(time.process_time())
json.dumps([result.to_dict() for result in results])
print(time.process_time())
"""
BATCH = f"""{READ}
darkbayes.batch(darkbayes.consensus, sets, workers=1).to_csv()
print(time.process_time())
"""


def write_sets(path):
    """3 to 8 values each, with uncertainties from 0.05 to 1, and a term of 0, 0.5 or 3."""
    rng, lines = np.random.default_rng(1), ["set,laboratory,value,uncertainty"]
    for name in range(SETS):
        u = rng.uniform(0.05, 1, rng.integers(3, 9))
        x = rng.normal(10, np.hypot(u, rng.choice([0, 0.5, 3])))
        lines += [f"S{name},L{i},{x[i]:.4f},{u[i]:.4f}" for i in range(len(u))]
    path.write_text("\n".join(lines) + "\n")


def processor_seconds(command, env):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, env=env, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def steps(program, *arguments, env):
    printed = subprocess.check_output([sys.executable, "-c", program, *arguments], env=env)
    return np.diff([0, *map(float, printed.split())])


def main():
    env = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as name, released() as release:
        folder = Path(name)
        write_sets(data := folder / "sets.csv")
        by = [*DARKBAYES, "consensus", data, "--by", "set", "--workers", "1"]
        parts, in_python, command = [], [], []
        for part in range(PARTS):
            in_python.append(steps(BATCH, data, env=env)[1])
            parts.append(steps(LOOP, data, str(part), env=env | release))
            command.append(processor_seconds([*by, "--csv", folder / "table.csv"], env))
        saved = processor_seconds([*by, "--save", folder / "sets.json"], env)
    starts, loop, saving = np.sum(parts, axis=0)
    whole = starts / PARTS + loop
    rows = {
        "the table in Python, from sets in memory": (loop, np.mean(in_python)),
        "the table by `--by` and `--csv`, as a whole process": (whole, np.mean(command)),
        "every entry by `--by` and `--save`, as a whole process": (whole + saving, saved),
    }
    print_table(
        [f"the consensus of {SETS:,} sets", f"a loop over {RELEASE}", "a batch", "times faster"],
        [[name, f"{a:.1f} s", f"{b:.1f} s", f"{a / b:.1f}"] for name, (a, b) in rows.items()],
    )


if __name__ == "__main__":
    main()
