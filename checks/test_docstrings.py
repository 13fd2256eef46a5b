"""Every public name is in the Python reference, and the examples in its docstring run."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import darkbayes

REFERENCE = (Path(__file__).parents[1] / "docs" / "python-reference.md").read_text("utf-8")
PUBLIC = {name: getattr(darkbayes, name) for name in darkbayes.__all__}


def test_the_reference_has_every_public_name():
    assert set(re.findall(r"\.\. auto\w+:: (?:darkbayes\.)?(\w+)", REFERENCE)) == set(PUBLIC)


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_a_function_describes_each_argument_and_its_result(name):
    text = inspect.getdoc(PUBLIC[name])
    described = re.findall(r"^    ([\w, ]+):", text.partition("Args:")[2], re.MULTILINE)
    assert set(inspect.signature(PUBLIC[name]).parameters) <= set(", ".join(described).split(", "))
    assert "Returns:" in text


@pytest.mark.parametrize("name", PUBLIC)
def test_it_has_examples_that_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    imported = {"np": np, "darkbayes": darkbayes, **PUBLIC}  # as the reference says at its top
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs=imported):
        runner.run(test)
    assert runner.tries
    assert not runner.failures
