"""Files saved in each released format, in a folder named by its version. They are never edited."""

import json
import shutil
from pathlib import Path

import pytest

import darkbayes
from darkbayes.analyses.simulation import study
from darkbayes.results.loading import KINDS

FIRST = Path(__file__).parent / "1"


def entries(document, path=()):
    """The path of every entry, with one element standing for each list."""
    if isinstance(document, list):
        return entries(document[0], path) if document else set()
    if not isinstance(document, dict):
        return {path}
    return {found for key, value in document.items() for found in entries(value, (*path, key))}


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_result_opens_whole_and_renders(kind, tmp_path):
    saved = darkbayes.load_result(FIRST / f"{kind}.json")
    assert saved.to_dict() == json.loads((FIRST / f"{kind}.json").read_text())
    saved.save_report(tmp_path / "report.html")
    assert "<img" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", list(KINDS)[:4])
def test_todays_documents_keep_every_entry(kind):
    data = darkbayes.read_measurements(FIRST / f"{kind}.json")
    result = {
        "ibf": lambda: darkbayes.intrinsic_bayes_factor(data),
        "check": lambda: darkbayes.cross_check(data, engines="stan", pairs=1, workers=1),
        "consensus": lambda: darkbayes.consensus(data),
        "sensitivity": lambda: darkbayes.sensitivity(data),
    }[kind]()
    assert entries(darkbayes.load_result(FIRST / f"{kind}.json").to_dict()) <= entries(
        result.to_dict()
    )


def test_a_saved_checkpoint_resumes_without_running_again(tmp_path, monkeypatch):
    monkeypatch.setattr(study, "run_tasks", None)
    checkpoint = shutil.copy(FIRST / "study.checkpoint", tmp_path)
    resumed = darkbayes.simulate(
        n=4, r=0.4, tau_ls=2, tau_re=1, repetitions=50, checkpoint=checkpoint
    )
    assert resumed.to_dict()["table"] == darkbayes.load_result(FIRST / "simulation.json").table
