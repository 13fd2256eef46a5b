"""One analysis of Table 1 against the paper's formulas, and the command against bare imports.

Run: python benchmarks/analytic_speed.py
"""

import statistics
import subprocess
import sys
from functools import partial

import baseline
from measure import DARKBAYES, print_table, seconds

import darkbayes

ROUNDS = 9


def alternately(*timers):
    """The median of each timer. They take turns, so that a busy spell slows them alike."""
    for timer in timers:
        timer()
    rounds = [[timer() for timer in timers] for _ in range(ROUNDS)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def warm():
    data = darkbayes.read_measurements("newton-g")
    plain = partial(baseline.log_ibfs, data.values, data.covariance)
    ours = partial(darkbayes.intrinsic_bayes_factor, data)
    slow, fast = alternately(partial(seconds, plain), partial(seconds, ours, calls=500))
    difference = abs(plain() - ours().log_ibfs).max()
    print_table(
        ["One IBF of newton-g, warm", "time", "times the baseline", "largest difference"],
        [
            ["matrix formulas with `quad`", f"{slow * 1e3:.0f} ms", 1, ""],
            ["darkbayes", f"{fast * 1e3:.3f} ms", f"{slow / fast:,.0f}", f"{difference:.1g}"],
        ],
    )


def whole_process():
    commands = {
        '`python -c "import numpy, scipy.stats"`': [
            sys.executable,
            "-c",
            "import numpy, scipy.stats",
        ],
        "`darkbayes ibf newton-g`": [*DARKBAYES, "ibf", "newton-g"],
    }
    runs = [partial(subprocess.run, c, check=True, capture_output=True) for c in commands.values()]
    times = alternately(*(partial(seconds, run) for run in runs))
    print_table(
        ["A whole process", "time", "ratio"],
        [
            [name, f"{t:.2f} s", f"{t / times[0]:.2f}"]
            for name, t in zip(commands, times, strict=True)
        ],
    )


if __name__ == "__main__":
    warm()
    whole_process()
