"""The commands, flags and exit statuses of 0.1.0, and the Stan programs that it wrote."""

import csv
import io
import json
import math
from pathlib import Path

import openpyxl
import pytest
from released import cases
from released.cases import LS, RE, run
from released.pins import FOLDER, assert_holds, condensed, pinned

import darkbayes

PRIORS = "--prior= --prior-ls= --prior-re="
OUTPUT = "--save= --report= --figures= --figure-format= --json"
READING = (
    "--correlations= --label= --value= --variance= --uncertainty= --lower= --upper= --bounds= "
    "--ci-level= --coverage-factor= --relative= --include= --unit= --sheet= --encoding= "
    "--decimal= --log --no-log"
)
ANALYSIS = f"{PRIORS} {READING} {OUTPUT} --training-size= --pairs= --seed="
COMPUTING = "--workers= --scheduler="

#: A flag that ends in "=" takes a value.
FLAGS = {
    "ibf": f"{ANALYSIS} --weights=",
    "check": f"{ANALYSIS} {COMPUTING} --weights= --engine= --draws= --stan-dir=",
    "consensus": f"{ANALYSIS} --weights= --level=",
    "sensitivity": ANALYSIS,
    "simulate": f"{ANALYSIS} {COMPUTING} --scenario= --n= --r= --tau-ls= --tau-re= "
    "--repetitions= --checkpoint= --csv=",
    "datasets": "--export= --verdicts --json",
    "report": OUTPUT,
    "stan": PRIORS,
}

CHECK = "check --engine stan --pairs 1 --draws 2000 --workers 1 --json"
SIMULATE = "simulate --repetitions 40 --workers 1"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for name in ("FOUR", "TIED", "CORRELATED"):
        darkbayes.intrinsic_bayes_factor(getattr(cases, name)).save(folder / f"{name}.json")
    (folder / "cubic.py").write_text(
        "import darkbayes\n"
        "prior = darkbayes.Prior(lambda t, u, xp: -xp.log1p((t / u.typical) ** 3), name='cubic')\n"
    )
    return folder


@pytest.fixture(autouse=True)
def _beside_the_files(files, monkeypatch):
    monkeypatch.chdir(files)


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_accepted(command):
    """An unknown flag, or a value for a switch, is refused before the help is shown."""
    flags = FLAGS[command].replace("=", "=1")
    assert run(f"{command} {flags} --help")[0] == 0
    assert run(f"{command} --no-such-flag --help")[0] == 2


COMMANDS = {
    "ibf": "ibf newton-g",
    "ibf sampled": "ibf newton-g --pairs 6 --seed 7 --weights 1,2,3",
    "ibf triples": "ibf CORRELATED.json --training-size 3",
    "ibf own": "ibf FOUR.json --prior cubic.py:prior --prior-ls log-normal:2,sigma=0.5",
    "consensus": "consensus newton-g",
    "consensus correlated": "consensus CORRELATED.json --level 0.9 --weights 1,2,3 "
    "--prior-ls half-cauchy:2 --prior-re half-t:0.5,df=4",
    "consensus tied": "consensus TIED.json --prior jeffreys --training-size 3 --pairs 4 --seed 5",
    "sensitivity tied": "sensitivity TIED.json --prior jeffreys --pairs 7 --seed 5",
    "simulation seeded": f"{SIMULATE} --scenario location-scale --n 5 --r 0.8 --tau-ls 1,3 "
    "--seed 11",
    "simulation triples": f"{SIMULATE} --n 6 --r 0 --tau-ls 2 --tau-re 1 --training-size 3 "
    "--pairs 5 --seed 2",
    "simulation of data": f"{SIMULATE} FOUR.json --scenario random-effects",
    "datasets": "datasets --verdicts",
}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_gives_the_pinned_document(name):
    status, out, _ = run(f"{COMMANDS[name]} --json")
    pin = dict(pinned("numbers")[name])
    if pin.get("data"):  # a set without a name takes that of its file
        pin["data"] = {key: entry for key, entry in pin["data"].items() if key != "name"}
    assert status == 0
    assert_holds(pin, condensed(json.loads(out)))


TABLE = "a,b,c,d,e,f\nA,2,3,4,1,1\nB,4,6,8,3,1\nC,8,9,12,7,1\nD,16,12,16,15,0\n"
Z90 = 1.6448536269514722

#: Options, and the first value and uncertainty that they take from `TABLE`.
READINGS = [
    ({"uncertainty": "c"}, 2, 3),
    ({"uncertainty": ["c", "d"]}, 2, 5),
    ({"variance": "d"}, 2, 2),
    ({"uncertainty": 3, "coverage_factor": 2}, 2, 1.5),
    ({"uncertainty": "c", "relative": "percent"}, 2, 0.06),
    ({"uncertainty": "c", "log": True}, math.log(2), 1.5),
    ({"lower": "c", "upper": "d", "bounds": "offsets"}, 2, 3.5),
    ({"lower": "e", "upper": "c", "bounds": "limits", "ci_level": 90, "include": "f"}, 2, 1 / Z90),
]


def read_both_ways(path, **options):
    """The measurements in `path` by keywords, which the flags must give too."""
    flags = [
        f"--{name.replace('_', '-')}" + ("" if setting is True else f"={setting}")
        for name, given in options.items()
        for setting in (given if isinstance(given, list) else [given])
    ]
    status, out, err = run("ibf --json", path, *flags)
    assert (status, bool(err)) == (0, True)
    data, record = darkbayes.read_measurements(path, **options), json.loads(out)["data"]
    assert list(map(float, record["values"])) == data.values.tolist()
    assert record["uncertainties"] == data.uncertainties.tolist()
    assert (record["labels"], record["unit"]) == (list(data.labels), data.unit)
    assert bool(record["correlations"]) == (data.correlation is not None)
    return data


@pytest.mark.parametrize(("options", "value", "uncertainty"), READINGS)
def test_options_that_choose_and_convert_columns(tmp_path, options, value, uncertainty):
    (path := tmp_path / "table.csv").write_text(TABLE)
    data = read_both_ways(path, **{"label": "a", "value": "b", "include": "all"} | options)
    assert (data.values[0], data.uncertainties[0]) == pytest.approx((value, uncertainty))
    assert data.labels == tuple("ABC" if "include" in options else "ABCD")


def test_options_that_open_a_file(tmp_path):
    rows = [("label", "value", "uncertainty"), ("Ж", "1,250", 1), ("B", 2, 1), ("C", 4, 2)]
    text, pairs, book = (tmp_path / name for name in ("data.txt", "pairs.csv", "book.xlsx"))
    text.write_text("\n".join(";".join(map(str, row)) for row in rows), encoding="cp1251")
    pairs.write_text("a,b,r\nB,C,0.25\n")
    data = read_both_ways(text, encoding="cp1251", decimal="comma", unit="g", correlations=pairs)
    assert (data.labels[0], data.values[0], data.unit) == ("Ж", 1.25, "g")
    assert data.correlation[1, 2] == 0.25
    workbook = openpyxl.Workbook()
    for sheet, first in ((workbook.active, 1), (workbook.create_sheet("second"), 7)):
        for row in (rows[0], ("A", first, 1), *rows[2:]):
            sheet.append(row)
    workbook.save(book)
    assert read_both_ways(book, sheet="second").values[0] == 7


def test_an_exported_set_is_read_from_a_file_or_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "g.csv"
    assert run("datasets newton-g --export", path)[0] == 0
    assert darkbayes.read_measurements(path).exact_values == cases.G.exact_values
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    assert json.loads(run("ibf - --json")[1])["criteria"] == cases.document("ibf")["criteria"]


def test_the_files_of_a_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = "--json --save s.json --csv s.csv --checkpoint s.checkpoint"
    status, out, _ = run(f"{COMMANDS['simulation seeded']} {outputs}")
    document = json.loads(out)
    assert (status, json.loads(Path("s.json").read_text())) == (0, document)
    rows = pinned("numbers")["simulation seeded"]["table"]
    with Path("s.csv").open(encoding="utf-8-sig") as file:
        written = list(csv.DictReader(file))
    typed = [
        {name: type(entry)(line[name]) for name, entry in row.items()}
        for row, line in zip(rows, written, strict=True)
    ]
    assert_holds(rows, typed)
    checkpoint = json.loads(Path("s.checkpoint").read_text())
    same = {key: document[key] for key in ("grid", "repetitions", "seed", "priors", "training")}
    header = {"format": "darkbayes-simulation-checkpoint", "version": 1}
    assert_holds(header | {"settings": same | {"covariance": None}}, checkpoint)
    assert "prior_densities" in checkpoint["settings"]
    for row in rows:
        (cell,) = (cell for cell in checkpoint["cells"] if cell["tau"] == row["tau"])
        assert "integration_error" in cell
        assert_holds(row, cell | cell[row["criterion"]] | {"criterion": row["criterion"]})
    assert run("report s.json --figures figures --figure-format svg")[0] == 0
    names = ("average-log-ibf", "median-log-ibf", "empirical-probability", "share-right")
    assert {f"location-scale-{name}.svg" for name in names} <= {
        path.name for path in Path("figures").iterdir()
    }


@pytest.mark.parametrize(
    ("data", "prior"), [("CORRELATED.json", "reference"), ("FOUR.json", "jeffreys")]
)
def test_the_released_stan_programs_still_run_and_agree(data, prior):
    status, out, _ = run(f"{CHECK} {data} --prior {prior} --stan-dir", FOLDER / "stan")
    found = json.loads(out)
    assert (status, found["verdict"], found["faults"]) == (0, "agree", [])
    assert len(found["engines"]["stan"]["posterior_quantiles"]) == 12
    assert {LS, RE} <= found["settings"]["stan_programs"].keys()


def test_stan_writes_a_program_for_each_model(tmp_path):
    assert run("stan", tmp_path)[0] == 0
    assert all("log_prior" in (tmp_path / f"{m}.stan").read_text("utf-8") for m in (LS, RE))


@pytest.mark.parametrize(
    ("edit", "status", "verdict", "faults"),
    [
        ("0.5 - log_det_L;", 1, "disagree", [{"engine": "stan", "model": LS}]),
        ("negative_infinity();", 3, "inconclusive", []),
    ],
)
def test_the_exit_status_follows_the_verdict(tmp_path, edit, status, verdict, faults):
    folder = cases.edited_programs(tmp_path / "edited", "-log_det_L;", edit)
    saved = tmp_path / "check.json"
    found, out, _ = run(f"{CHECK} FOUR.json --stan-dir", folder, "--save", saved)
    assert (found, run("report", saved)[0]) == (status, status)
    assert_holds({"verdict": verdict, "faults": faults}, json.loads(out))


@pytest.mark.parametrize("command", ["ibf missing.csv", "ibf newton-g --prior power:-1", "ibf"])
def test_bad_input_exits_with_2(command):
    status, out, err = run(command)
    assert (status, out, bool(err)) == (2, "", True)


@pytest.mark.parametrize(("event", "status"), [(RuntimeError, 70), (KeyboardInterrupt, 130)])
def test_a_fault_and_ctrl_c_have_their_own_statuses(event, status):
    class Failing(io.StringIO):
        def write(self, text):
            raise event

    assert run("ibf FOUR.json --json", out=Failing())[0] == status


def test_version():
    assert run("--version")[:2] == (0, f"darkbayes {darkbayes.__version__}\n")
