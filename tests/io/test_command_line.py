import inspect
import re
import shlex

import pytest
import typer
from typer.testing import CliRunner

from darkbayes.cli import app as main_app
from darkbayes.cli.reading import reads_data
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.io import read_measurements

app = typer.Typer()


@app.command()
@reads_data
def needs(data: Measurements, times: int = 1) -> None:
    print(data.uncertainties[0] * times)


@app.command()
@reads_data
def may(data: Measurements | None = None) -> None:
    print(data)


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_options_reach_the_reader_and_the_command(write):
    path = write("lab,x,a,b\nA,1.5,6,8\nB,2,6,8\nC,4,6,8")
    flags = ["--value", "x", "--uncertainty", "a", "--uncertainty", "b", "--coverage-factor", 2]
    assert run("needs", path, *flags, "--no-log", "--times", 3).stdout == "15.0\n"


def test_every_keyword_of_the_reader_is_a_flag():
    keywords = set(inspect.signature(read_measurements).parameters) - {"source"}
    assert set(inspect.signature(may).parameters) - {"data"} == keywords


def test_notes_go_to_standard_error_as_plain_text(write):
    result = run("needs", write("lab,x,u,[red]\nA,1.5,1\nB,2,1\nC,4,1", "\x1b[2J.csv"))
    assert result.stdout == "1.0\n"
    assert "'[red]'" in result.stderr
    assert "\\x1b[2J.csv" in result.stderr


def test_data_is_optional_only_with_a_default():
    assert (run("may").stdout, run("needs").exit_code) == ("None\n", 2)


@pytest.mark.parametrize("arguments", [("may", "--value", "x"), ("needs", "no-such-file")])
def test_input_errors_propagate(arguments):
    assert isinstance(run(*arguments).exception, InputError)


def darkbayes(*arguments):
    return CliRunner().invoke(main_app, [str(argument) for argument in arguments])


RATIOS = (
    "Name,Effect,SE,CI Start,CI End,x\nA,2,0.354,1,4,\nB,1,0.354,0.5,2,\nC,4,0.354,2,8,\nD,,,,,"
)


def test_read_shows_the_plan_the_rows_left_out_and_the_ratios(write):
    shown = " ".join(darkbayes("read", write(RATIOS), "--skip-missing").stdout.split())
    assert "'Effect' value its logarithm is taken its name; the limits show a ratio" in shown
    assert "'SE' uncertainty on the log scale" in shown
    assert "'CI Start' check" in shown
    assert "1 row for a missing number line 5: D" in shown
    assert "A 0.6931472 0.354 2 0.9993 to 4.003" in shown


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (RATIOS, ["--skip-missing"]),
        ("s,r,n\n=A,0.3,50\nMean,0.1,20\nC,0.5,100", ["--effect", "fisher-z", "--include", "all"]),
        ("lab,f / Hz,dof\n" + "".join(f"L,429228004229873.1{i}(17),4\n" for i in (1, 2, 5)), []),
        ("lab,x,stat,syst\nA,1.5,1,2\nB,2,1,2\nC,4,2,1", ["--rho", "syst=0.5"]),
    ],
)
def test_the_clean_table_reads_back_the_same(write, tmp_path, content, flags):
    first, second = tmp_path / "first" / "clean.csv", tmp_path / "second" / "clean.csv"
    shown = [
        darkbayes("read", write(content), *flags, "--csv", first).stdout,
        darkbayes("read", first, "--csv", second).stdout,
    ]
    tables = [text[text.index("\n\nlabel") :].split("\n\n")[1] for text in shown]
    assert tables[0] == tables[1]
    for path in first.parent.iterdir():
        assert path.read_text() == (second.parent / path.name).read_text()


def test_read_overwrites_no_data(write):
    plain = write("label,value,uncertainty\nA,1.5,1\nB,2,1\nC,4,1")
    for target in (plain, write("lab,x,u", "other.csv")):
        assert "would overwrite" in str(darkbayes("read", plain, "--csv", target).exception)


def test_read_shows_a_bundled_set():
    assert "IRMM 34.30 1.03 60" in " ".join(darkbayes("read", "nist-pcb28").stdout.split())


def test_advice_can_be_pasted_into_a_shell(write):
    path = write("lab,mass (g),T,Std. Error\nA,1.5,7.5,1\nB,2,8,2\nC,4,9,3")
    advice = re.findall(r"give (--.*?) \(\w+=", str(run("needs", path).exception))
    assert [run("needs", path, *shlex.split(flags)).stdout for flags in advice] == ["1.0\n"] * 2
