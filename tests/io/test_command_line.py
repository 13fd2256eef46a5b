import inspect

import pytest
import typer
from typer.testing import CliRunner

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
