"""Every public name is in the Python reference, and the examples in its docstring run."""

import doctest
import re
from pathlib import Path

import numpy as np
import pytest

import darkbayes

REFERENCE = (Path(__file__).parents[1] / "docs" / "python-reference.md").read_text("utf-8")
PUBLIC = {name: getattr(darkbayes, name) for name in darkbayes.__all__}


def test_the_reference_has_every_public_name():
    assert set(re.findall(r"\.\. auto\w+:: (?:darkbayes\.)?(\w+)", REFERENCE)) == set(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    imported = {"np": np, "darkbayes": darkbayes, **PUBLIC}  # as the reference says at its top
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs=imported):
        runner.run(test)
    assert not runner.failures
