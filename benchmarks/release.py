"""An earlier release of darkbayes, taken from the git history, to measure against."""

import contextlib
import subprocess
import tempfile
from pathlib import Path

RELEASE = "27df31b"


@contextlib.contextmanager
def released():
    """The environment variables with which this interpreter imports the release instead."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(
            ["git", "archive", RELEASE], cwd=Path(__file__).parents[1]
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield {"PYTHONPATH": str(Path(folder, "src"))}
