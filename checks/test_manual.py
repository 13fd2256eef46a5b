"""The manual's examples run, and the output that it shows is real.

On each page, in order and in one empty folder: a block with `title="NAME"` is written to that file,
`python` blocks run in one namespace, and the `darkbayes` lines of `sh` blocks run as commands. A
`text` block straight after `sh` must be part of what those commands printed, with … for any gap.
A `bash` block is for a command that takes too long, and is not run.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if re.search(r"^(```python|darkbayes )", page.read_text(), re.MULTILINE)
]


def shell(line):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        line, shell=True, capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    assert done.returncode == 0, f"{line}\n{done.stderr}"
    return done.stderr + done.stdout


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # a second worker would load everything again
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    namespace, printed = {"__name__": "__main__"}, ""
    for language, title, code in BLOCK.findall(page.read_text()):
        if title:
            assert title in page.read_text().replace(f'title="{title}"', "")  # no title is shown
            Path(title).write_text(code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "text" and printed:
            for part in code.split("…"):
                assert squeezed(part) in squeezed(printed)
        commands = re.findall(r"^darkbayes .*", code.replace("\\\n", ""), re.MULTILINE)
        printed = "".join(map(shell, commands)) if language == "sh" else ""


def test_the_table_of_verdicts_is_the_commands_output():
    assert shell("darkbayes datasets --verdicts") in (ROOT / "docs" / "datasets.md").read_text()


def test_the_reference_names_every_export_and_option():
    import typer

    import darkbayes
    from darkbayes import plots
    from darkbayes.cli import app

    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    commands = typer.main.get_command(app).commands
    flags = {option.opts[0] for command in commands.values() for option in command.params}
    names = {
        *darkbayes.__all__,
        *plots.__all__,
        *commands,
        *(f for f in flags if f.startswith("--")),
    }
    assert {name for name in names if not re.search(rf"[`. ]{name}\b(?!-)", manual)} == set()
