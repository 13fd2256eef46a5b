"""Each notebook is stored without outputs, and keeps to the public interface.

They are run by `make docs`, which fails on an error or a warning in any of them.
"""

import json
import re
from pathlib import Path

import pytest

import darkbayes

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def test_the_course_is_numbered_without_a_gap():
    numbers = [int(path.name[0]) for path in NOTEBOOKS]
    assert numbers == list(range(1, max(numbers) + 1))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_is_stored_without_outputs(path):
    assert not any(cell["outputs"] or cell["execution_count"] for cell in code_cells(path))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_keeps_to_the_public_interface(path):
    code = "\n".join("".join(cell["source"]) for cell in code_cells(path))
    assert set(re.findall(r"\bdarkbayes(?:\.| import )(\w+)", code)) <= set(darkbayes.__all__)
    assert not re.search(r"\w\._\w", code)
