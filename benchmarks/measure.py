"""Timing a call or a process, and printing the figures as Markdown."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import psutil

#: The `darkbayes` command of this interpreter.
DARKBAYES = [sys.executable, "-m", "darkbayes"]


class Run(NamedTuple):
    """Wall time, the peak resident memory of a process and all its children, and its output."""

    seconds: float
    megabytes: float
    output: str


def seconds(function, calls=1):
    """The wall time of one call, averaged over `calls`."""
    start = time.perf_counter()
    for _ in range(calls):
        function()
    return (time.perf_counter() - start) / calls


def run(command, env=None):
    """Run `command` with the further variables `env`, looking at its memory 20 times a second."""
    env = os.environ | (env or {})
    env.pop("PYTHONDONTWRITEBYTECODE", None)  # or a fresh checkout would compile at every start
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=output, stderr=errors, env=env)
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.05)
        elapsed = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            sys.stderr.write(errors.read().decode())
            raise subprocess.CalledProcessError(process.returncode, command)
        return Run(elapsed, peak / 1e6, output.read().decode())


def print_table(header, rows):
    """Print a table whose first column is words and whose others are figures."""
    rule = ["---", *["---:"] * (len(header) - 1)]
    for row in (header, rule, *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)
