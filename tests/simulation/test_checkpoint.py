"""A study resumes with the same result, and only under the same settings."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from darkbayes import InputError, Measurements, Prior
from darkbayes.analyses.simulation import simulate, study

SMALL = {"n": 5, "r": [0, 0.4], "tau_ls": 2, "tau_re": 1, "repetitions": 50, "workers": 1}

# The reference prior, but sets of six wait in it while the file "gate" exists.
GATED_PRIOR = """
import pathlib, time, darkbayes
gate = pathlib.Path(__file__).with_name("gate")
def gated(tau, u, xp):
    while u.n == 6 and xp.ndim(u.typical) and gate.exists():
        time.sleep(0.05)
    return xp.log(tau) + u.log_trace(tau, 2) / 2
prior = darkbayes.Prior(gated)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.checkpoint"


@pytest.fixture
def performed(monkeypatch):
    """The cells of the tasks that have run."""
    cells, perform = [], study.perform
    monkeypatch.setattr(study, "perform", lambda task: cells.append(task.cell) or perform(task))
    return cells


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("ending", ["Ctrl-C", "kill"])
def test_an_ended_command_leaves_no_workers_and_resumes(ending, path, performed):
    prior, gate = path.with_name("prior.py"), path.with_name("gate")
    prior.write_text(GATED_PRIOR)
    gate.touch()
    flags = "--scenario random-effects --n 5,6 --r 0 --tau-re 1,2 --repetitions 50 --workers 2"
    command = [sys.executable, "-m", "darkbayes", "simulate", *flags.split()]
    process = psutil.Popen(
        [*command, "--prior-re", prior, "--checkpoint", path],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run that is itself in the background would pass on that Ctrl-C is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_until(lambda: path.exists() and len(json.loads(path.read_text())["cells"]) == 2)
        workers = process.children(recursive=True)
        if ending == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        _, errors = process.communicate(timeout=60)
        wait_until(lambda: not any(map(alive, workers)))
    finally:
        gate.unlink()
    if ending == "Ctrl-C":
        assert process.returncode == 130
        assert "resumes from" in errors
        assert "Traceback" not in errors

    settings = {"scenario": "random_effects", "n": [5, 6], "r": 0, "tau_re": [1, 2]}
    settings |= {"repetitions": 50, "prior": {"random_effects": str(prior)}, "workers": 1}
    resumed = simulate(**settings, checkpoint=path)
    assert [cell.n for cell in performed] == [6, 6]
    assert resumed.to_json() == simulate(**settings).to_json()


def test_a_finished_study_is_not_run_again_and_keeps_its_seed(path, performed):
    first = simulate(**SMALL, rng=None, checkpoint=path)
    performed.clear()
    assert simulate(**SMALL, rng=None, checkpoint=path).to_json() == first.to_json()
    assert not performed
    assert list(path.parent.iterdir()) == [path]


def test_a_checkpoint_of_version_1_still_resumes(path, performed):
    # Written by darkbayes 0.1.0 for SMALL, with the last two of its four cells then taken out.
    path.write_bytes(Path(__file__).with_name("checkpoint-version-1.json").read_bytes())
    resumed = simulate(**SMALL, checkpoint=path).table
    assert len(performed) == 2
    assert resumed == [pytest.approx(row, abs=1e-9) for row in simulate(**SMALL).table]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rng": 1}, "seed is 0 there and 1 here"),
        ({"repetitions": 51}, "repetitions is 50 there and 51 here"),
        ({"r": 0}, r"grid.r is \[0.0, 0.4\] there and \[0.0\] here"),
        ({"tau_re": 2}, "grid.tau.random_effects"),
        ({"prior": "jeffreys"}, "priors.location_scale"),
        ({"pairs": 3}, "training"),
        ({"training_size": 3}, "training"),
    ],
)
def test_other_settings_are_refused(path, change, message):
    simulate(**SMALL, checkpoint=path)
    saved = path.read_bytes()
    with pytest.raises(InputError, match=message):
        simulate(**SMALL | change, checkpoint=path)
    assert path.read_bytes() == saved


def test_an_edited_prior_is_refused(path):
    def prior(scale):
        return Prior(lambda tau, u, xp: -tau / scale, name="mine")

    simulate(**SMALL, prior=prior(1), checkpoint=path)
    with pytest.raises(InputError, match="same name and another density"):
        simulate(**SMALL, prior=prior(1.01), checkpoint=path)


def test_other_uncertainties_are_refused(path):
    settings = {"tau_ls": 2, "tau_re": 1, "repetitions": 5, "workers": 1, "checkpoint": path}
    simulate(Measurements([1, 2, 3], [1, 2, 3]), **settings)
    with pytest.raises(InputError, match="uncertainties or correlations differ"):
        simulate(Measurements([1, 2, 3], [1, 2, 4]), **settings)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "label,value,uncertainty\n", "not a darkbayes checkpoint"),
        (lambda text: text[:-30], "not a darkbayes checkpoint"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "has version 2"),
        (lambda text: text.replace('"mean_mcse"', '"other"'), "damaged"),
        (lambda text: text.replace('"mean": ', '"mean": NaN, "was": '), "damaged"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_left_alone(path, damage, message):
    simulate(**SMALL, checkpoint=path)
    path.write_text(text := damage(path.read_text()))
    with pytest.raises(InputError, match=message):
        simulate(**SMALL, checkpoint=path)
    assert path.read_text() == text
