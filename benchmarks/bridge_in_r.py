"""R's bridgesampling, on draws and densities from Python."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

COMMAND = ["Rscript", str(Path(__file__).with_name("bridge_peer.R"))]


def targets():
    """The names of the densities that the R script has; none if R or its package is missing."""
    if not shutil.which("Rscript"):
        return []
    return subprocess.run(COMMAND, capture_output=True, text=True, check=True).stdout.split()


def estimates(target, draws, method):
    """log Z and R's CPU seconds for each run of `draws` (run, chain, draw, dim); NaN if R fails.

    `target` is one of `targets()`, or a function of points (m, dim), which R calls through a pipe.
    """
    runs, chains, length, dim = draws.shape
    name = target if isinstance(target, str) else "piped"
    with tempfile.TemporaryDirectory() as folder:
        path, results = Path(folder, "draws"), Path(folder, "draws.out")
        draws.tofile(path)
        arguments = map(str, [name, method, path, runs, chains * length, dim])
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([*COMMAND, *arguments], **pipes) as r:
            while size := r.stdout.read(8):
                points = np.frombuffer(r.stdout.read(8 * int(np.frombuffer(size)[0])))
                r.stdin.write(target(points.reshape(-1, dim)).tobytes())
                r.stdin.flush()
        return np.full((runs, 2), np.nan) if r.returncode else np.loadtxt(results, ndmin=2)
