"""The official Stan compiler accepts every program that is shipped. Run this with `make stanc`."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROGRAMS = sorted(
    p for folder in ("models_stan", "examples") for p in (ROOT / folder).rglob("*.stan")
)


@pytest.fixture(scope="module")
def complaint_about(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stanc")
    with zipfile.ZipFile(max(Path(sys.prefix, "stanc").glob("httpstan-*.whl"))) as wheel:
        stanc = Path(wheel.extract("httpstan/stanc", folder))
    stanc.chmod(0o755)

    def compile_(path):
        command = [stanc, f"--include-paths={path.parent}", f"--o={folder / 'model.hpp'}", path]
        done = subprocess.run(command, capture_output=True, text=True)
        return done.stderr or done.returncode  # a warning, as of deprecated syntax, counts too

    return compile_


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.name)
def test_a_shipped_program(complaint_about, path):
    assert not complaint_about(path)


@pytest.mark.parametrize("prior", ["jeffreys", "half-t"])
def test_the_programs_that_the_command_writes(complaint_about, tmp_path, prior):
    subprocess.run(
        [sys.executable, "-m", "darkbayes", "stan", tmp_path, "--prior", prior], check=True
    )
    assert {complaint_about(path) for path in tmp_path.glob("*.stan")} == {0}


def test_a_broken_program_is_refused(complaint_about, tmp_path):
    (tmp_path / "m.stan").write_text(
        PROGRAMS[0].read_text().replace("model {", "model { x ~ no();")
    )
    assert "no" in complaint_about(tmp_path / "m.stan")
