"""darkbayes as users install it, run far from the checkout."""

import json
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
OWN_FILE = "Lab;Result;u\nA;10,2;0,3\nB;11,9;0,5\nC;9,1;0,8\nD;10,6;0,2\n"


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, text=True, stdout=subprocess.PIPE).stdout


def test_from_a_wheel_and_from_a_git_url(tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    pip, darkbayes = (tmp_path / "env" / "bin" / name for name in ("pip", "darkbayes"))
    (tmp_path / "mine.csv").write_text(OWN_FILE)

    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", cwd=ROOT)
    run(pip, "install", "--quiet", *(tmp_path / "dist").glob("*.whl"), cwd=tmp_path)
    found = run(darkbayes, "check", "mine.csv", "--json", "--report", "r.html", cwd=tmp_path)
    assert {name: e["verdict"] for name, e in json.loads(found)["engines"].items()} == {
        "pymc": "agree",
        "stan": "agree",
    }
    assert "<img" in (tmp_path / "r.html").read_text()

    run(pip, "uninstall", "--quiet", "--yes", "darkbayes", cwd=tmp_path)
    run(pip, "install", "--quiet", f"git+{ROOT.as_uri()}", cwd=tmp_path)
    found = run(darkbayes, "check", "top-mass-lhc7", "--engine", "stan", "--json", cwd=tmp_path)
    assert json.loads(found)["verdict"] == "agree"
