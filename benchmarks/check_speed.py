"""The whole check, with both engines and all pairs, against the release 27df31b and its floor.

Each version starts with empty caches, and checks four values. With the caches that this leaves, it
checks four other values, and then newton-g, three times each. The floor is the time that one
process needs for its imports, plus that of NUTS alone, shared among the cores.
"""

import json
import sys
import tempfile
from pathlib import Path

from measure import DARKBAYES, print_table, run, seconds
from release import RELEASE, released

import darkbayes
from darkbayes.engines.choice import ENGINES
from darkbayes.engines.effort import SHORT_FIRST
from darkbayes.engines.engine import Problem
from darkbayes.execution.local import cores
from darkbayes.models import PAPER_MODELS, with_priors

IMPORTS = "import darkbayes.engines.pymc.native, darkbayes.engines.stan.runtime, scipy.stats"
FILES = {
    "first.csv": "label,value,uncertainty\nA,10.2,0.3\nB,11.9,0.5\nC,9.1,0.8\nD,10.6,0.2\n",
    "second.csv": "label,value,uncertainty\nE,4.31,0.02\nF,4.19,0.05\nG,4.36,0.03\nH,4.27,0.01\n",
}


def check(source, caches, env):
    env = env | {
        "DARKBAYES_CACHE": f"{caches}/darkbayes",
        "NUMBA_CACHE_DIR": f"{caches}/numba",
        "PYTENSOR_FLAGS": f"base_compiledir={caches}/pytensor",
    }
    done = run([*DARKBAYES, "check", source, "--json"], env)
    assert json.loads(done.output)["verdict"] == "agree"
    return done


def in_turn(source, folder, release, rounds):
    """The median run of each version. They take turns, so that a busy spell slows both alike."""
    runs = [
        (check(source, f"{folder}/then", release), check(source, f"{folder}/now", {}))
        for _ in range(rounds)
    ]
    return [sorted(each)[rounds // 2] for each in zip(*runs, strict=True)]


def nuts_alone(data):
    """The time that one core spends in NUTS, if no fit is repeated."""
    problem, effort = Problem(data, with_priors(PAPER_MODELS, "reference")), SHORT_FIRST[0]
    pairs = [(i, j) for i in range(data.n) for j in range(i)]
    fits = [(tuple(range(data.n)), effort.for_whole_sample()), *((p, effort) for p in pairs)]
    samplers = [s for e in ENGINES.values() for s in e.prepare(problem).samplers.values()]

    def sample(fits):
        return [sampler(rows, e.settings(1)) for sampler in samplers for rows, e in fits]

    sample(fits[-1:])  # compiles or loads the models
    return seconds(lambda: sample(fits))


def main():
    with tempfile.TemporaryDirectory() as folder, released() as release:
        for name, text in FILES.items():
            Path(folder, name).write_text(text)
        sources = [*(f"{folder}/{name}" for name in FILES), "newton-g"]
        runs = [in_turn(source, folder, release, 3 if k else 1) for k, source in enumerate(sources)]
        sampling = [nuts_alone(darkbayes.read_measurements(source)) for source in sources[1:]]
    imports = min(run([sys.executable, "-c", IMPORTS]).seconds for _ in range(3))
    floors = ["", *(f"{imports + each / cores():.1f} s" for each in sampling)]
    titles = ["four values, first run ever", "four other values", "newton-g"]
    print_table(
        ["check", RELEASE, "now", "times faster", "floor", "memory then", "memory now"],
        [
            [
                title,
                *(f"{each.seconds:.1f} s" for each in (old, new)),
                f"{old.seconds / new.seconds:.1f}",
                floor,
                *(f"{each.megabytes:,.0f} MB" for each in (old, new)),
            ]
            for title, (old, new), floor in zip(titles, runs, floors, strict=True)
        ],
    )
    print(f"The imports take {imports:.1f} s of each floor.")


if __name__ == "__main__":
    main()
