"""The command and the Python that give the same result as the page."""

import shlex
from typing import Any

from darkbayes.app.analysis import Analysis
from darkbayes.app.form import PASTED, PASTED_CORRELATIONS
from darkbayes.io.refusal import flags
from darkbayes.report.blocks import Block, Code, Download


def blocks(analysis: Analysis, *, as_check: bool = False) -> list[Block]:
    """Both, for the consensus or for the check, and what was pasted as the files that they read."""
    form = analysis.form
    reading, modelling = dict(analysis.reading), form.modelling()
    files = [Download(PASTED, form.text("text"))] if form.text("source") == "pasted" else []
    if form.text("correlations").strip():
        reading["correlations"] = PASTED_CORRELATIONS
        files.append(Download(PASTED_CORRELATIONS, form.text("correlations")))
    if as_check and form.text("engine"):
        modelling["engines"] = form.text("engine")
    command, function = ("check", "cross_check") if as_check else ("consensus", "consensus")
    origin = f"./{form.origin}" if form.origin.startswith("-") else form.origin
    options = [flags(*option) for option in (reading | _as_options(modelling)).items()]
    python = [
        "import darkbayes",
        "",
        f"data = darkbayes.read_measurements({origin!r}{_keywords(reading)})",
        f"result = darkbayes.{function}(data{_keywords(modelling)})",
        "print(result)",
    ]
    line = " ".join(["darkbayes", command, shlex.quote(origin), *options])
    return ["On the command line:", Code(line), "In Python:", Code("\n".join(python)), *files]


def _as_options(modelling: dict[str, Any]) -> dict[str, Any]:
    """The same settings under the names that the command line has for them."""
    singular = {"models": "model", "engines": "engine"}
    options = {singular.get(keyword, keyword): setting for keyword, setting in modelling.items()}
    if isinstance(options.get("prior"), dict):
        options["prior_ls"], options["prior_re"] = options.pop("prior").values()
    return options


def _keywords(settings: dict[str, Any]) -> str:
    return "".join(f", {keyword}={setting!r}" for keyword, setting in settings.items())
