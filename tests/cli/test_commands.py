import json
import os
import signal
import subprocess
import sys

import pytest

from darkbayes.cli import main

CSV = "label,value,uncertainty\nA,1.0,0.3\nB,2.5,0.5\nC,0.2,0.8\nD,1.4,0.2\n"
QUICK = "check data.csv --engine stan --pairs 2 --workers 1"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text(CSV)

    def run(command):
        with pytest.raises(SystemExit) as stop:
            main(command.split())
        return stop.value.code, *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    "command", ["ibf data.csv", "consensus data.csv", "sensitivity data.csv", QUICK]
)
def test_json_report_and_saved_result(run, tmp_path, command):
    status, out, err = run(f"{command} --json --save out/r.json --report out/r.html")
    assert (status, strict(out)["schema"], strict(out)["kind"]) == (0, 1, command.split()[0])
    assert "data.csv" in err
    assert (tmp_path / "out/r.json").read_text() == out
    assert run("report out/r.json --report again.html")[0] == 0
    assert (tmp_path / "again.html").read_bytes() == (tmp_path / "out/r.html").read_bytes()
    assert run("report out/r.json")[1] == run(command)[1]


def test_exit_status_follows_the_verdict(run, tmp_path):
    assert run("stan mine")[0] == 0
    assert run(f"{QUICK} --stan-dir mine")[0] == 0
    assert run(f"{QUICK} --draws 100")[0] == 3
    path = tmp_path / "mine" / "location_scale.stan"
    path.write_text(path.read_text().replace("-log(tau);", "0.05 - log(tau);"))
    status, out, _ = run(f"{QUICK} --stan-dir mine")
    assert (status, "The routes disagree" in out) == (1, True)
    assert run("stan mine")[0] == 2
    assert "0.05" in path.read_text()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1,1\nB,2,1\n", "At least 3"),
        ("A,1,1\nB,nan,1\nC,3,1\n", "B"),
        ("A,1,1\nB,2,0\nC,3,1\n", "B"),
        ("A,1,1\nB,2,1\nC,3,-1\n", "C"),
        ("A,1,1\nB,1,2\nC,1,1\n", "values equal"),
    ],
)
def test_bad_data(run, tmp_path, rows, message):
    (tmp_path / "bad.csv").write_text(f"label,value,uncertainty\n{rows}")
    status, out, err = run("ibf bad.csv --json")
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("pairs", "message"),
    [("A,Z,0.5", "Z"), ("A,B,1.5", "1.5"), ("A,B,0.9\nB,C,0.9\nA,C,-0.9", "not positive definite")],
)
def test_bad_correlations(run, tmp_path, pairs, message):
    (tmp_path / "r.csv").write_text(f"a,b,r\n{pairs}\n")
    status, _, err = run("ibf data.csv --correlations r.csv")
    assert (status, message in err) == (2, True)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("ibf nowhere.csv", "nowhere.csv"),
        ("ibf data.csv --prior power:-1", "no proper posterior"),
        ("ibf data.csv --weights a,b", "Cannot read --weights"),
        ("ibf data.csv --report data.csv", "would overwrite data.csv"),
        ("ibf data.csv --report r.html --save r.html", "Name two files"),
        ("ibf data.csv --figures . --figure-format gif", "Use pdf, svg, png"),
        ("ibf data.csv --pairs many", "--pairs"),
        ("check data.csv --engine jags", "Choose from pymc, stan"),
        ("check data.csv --stan-dir nowhere", "darkbayes stan nowhere"),
        ("check data.csv --report data.csv/r.html", "not a writable folder"),
        ("consensus data.csv --level 95", "such as 0.95"),
        ("report data.csv", "is not JSON"),
        ("datasets newton-g --export data.csv", "exists and differs"),
        ("datasets newton", "Did you mean newton-g"),
    ],
)
def test_bad_usage(run, tmp_path, command, message):
    status, out, err = run(command)
    assert (status, out, message in err, "Traceback" in err) == (2, "", True, False)
    assert (tmp_path / "data.csv").read_text() == CSV


def test_no_output_replaces_the_input(run, tmp_path):
    (tmp_path / "data.json").write_text(
        '{"kind": ["a", "b", "c"], "value": [1, 2, 4], "uncertainty": [1, 1, 2]}'
    )
    status, _, err = run("ibf data.json --save data.json")
    assert (status, "would overwrite data.json" in err) == (2, True)
    assert (
        run("ibf data.json --save result.json")[0]
        == run("consensus data.json --save result.json")[0]
        == 0
    )


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"schema": 2}, "Upgrade darkbayes"),
        ({"criteria": None}, "incomplete"),
        ({"kind": "os"}, "no result"),
    ],
)
def test_a_saved_result_that_cannot_be_read(run, tmp_path, edit, message):
    (tmp_path / "r.json").write_text(json.dumps(strict(run("ibf data.csv --json")[1]) | edit))
    status, _, err = run("report r.json")
    assert (status, message in err) == (2, True)


def test_characters_that_the_font_lacks_get_one_note(run, tmp_path):
    (tmp_path / "data.csv").write_text(CSV.replace("A,", "计量院,"), encoding="utf-8")
    assert run("ibf data.csv --figures out")[2].count("Warning:") == 1
    assert "Warning:" not in run("ibf data.csv --figures out --figure-format svg")[2]


def test_priors_for_each_model(run):
    document = strict(run("ibf data.csv --json --prior half-cauchy --prior-re half-normal:0.5")[1])
    assert document["priors"] == {
        "location_scale": "half-cauchy",
        "random_effects": "half-normal:scale=0.5",
    }


def test_an_exported_set_gives_the_same_result_with_its_correlations(run):
    assert run("datasets top-mass-lhc7 --export top.csv")[0] == 0
    exported, bundled = (
        strict(run(f"ibf {data} --json")[1]) for data in ("top.csv", "top-mass-lhc7")
    )
    assert exported["average_log_ibf"] == bundled["average_log_ibf"]
    assert all(
        entry["name"] in run("datasets")[1]
        for entry in strict(run("datasets --json")[1])["datasets"]
    )


@pytest.mark.parametrize("arguments", [["--help"], ["check", "--help"], ["ibf", "newton-g"]])
def test_light_commands_load_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "darkbayes", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {
        "pymc",
        "pytensor",
        "nutpie",
        "stanli",
        "bridgestan",
        "numba",
        "scipy",
        "pandas",
        "matplotlib",
    }


def test_a_healthy_check_says_nothing_but_what_it_read_and_found_and_what_it_waits_for():
    command = [
        sys.executable,
        "-m",
        "darkbayes",
        "check",
        "top-mass-lhc7",
        "--pairs",
        "2",
        "--json",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert strict(done.stdout)["verdict"] == "agree"
    first_words = [line.split()[0] for line in done.stderr.splitlines()]
    assert first_words[:2] == ["Bundled", "Analytic"]
    assert set(first_words[2:]) - {"PyMC"} == {"Sampling:"}


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("workers", ["1", "2"])
def test_ctrl_c_stops_cleanly(tmp_path, workers):
    report = tmp_path / "report.html"
    report.write_text("earlier")
    arguments = (
        f"-m darkbayes check newton-g --engine stan --pairs 60 --workers {workers} --report".split()
    )
    with subprocess.Popen(
        [sys.executable, *arguments, report],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell ignores Ctrl-C for background jobs, and their children would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while "Sampling" not in process.stderr.readline():
            assert process.poll() is None
        os.killpg(process.pid, signal.SIGINT)
        rest = process.communicate(timeout=60)[1]  # the pipe closes only when every worker has gone
    assert process.returncode == 130
    assert [line for line in rest.splitlines() if line and "Sampling" not in line] == [
        "Interrupted."
    ]
    assert report.read_text() == "earlier"


@pytest.mark.parametrize("command", [[], ["consensus"], ["evidence"]])
def test_help_leads_with_the_common_options_and_gives_flags_no_type(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command, "--help"])
    text = capsys.readouterr().out
    assert "<bool>" not in text
    if command == ["consensus"]:
        places = [text.index(flag) for flag in ("--value", "--report", "--seed", "--encoding")]
        assert places == sorted(places)
