"""Numbers as print has them: −0.68 and 6.3 × 10⁻³⁴, not -0.68 and 6.3e-34.

Outlines write numbers as programs do, which is how a terminal shows them, ready to be copied. Pages
and figures pass that text through here.
"""

import dataclasses
import re
from collections.abc import Iterable, Iterator
from typing import Any

from darkbayes.core.measurements import Measurements
from darkbayes.report.blocks import Code, Download, Outline

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
# A hyphen that follows a word, a number or a bracket joins two things, as in "BIPM-14".
_MINUS = r"(?<![\w.)\]-])-(?=\.?\d)"
# The digits may end in their uncertainty, as in 6.67422(28)e-11.
_POWER = r"(?<![\w.])(?P<digits>\d[\d.]*(?:\([\d.]+\))?)e(?P<power>[-−+]?\d+)(?!\w|\.\w)"
_NUMBER = re.compile(f"{_MINUS}|{_POWER}")


def typeset(text: str) -> str:
    """`text` with true minus signs and powers of ten. It must hold no label.

    >>> typeset("-6.67422(28)e-11, in 1e-11 m³, by --model student-t-scale")
    '−6.67422(28) × 10⁻¹¹, in 10⁻¹¹ m³, by --model student-t-scale'
    """
    return _NUMBER.sub(_printed, text)


def typeset_outline(report: Outline, verbatim: Iterable[str]) -> Outline:
    """`report` typeset, except for its code, its files, and the users' own `verbatim` texts."""
    at_risk = sorted({text for text in verbatim if _NUMBER.search(text)}, key=len, reverse=True)
    kept = rf"(?<![\w.])(?P<kept>{'|'.join(map(re.escape, at_risk))})(?!\w|\.\d)|"
    pattern = re.compile(kept + _NUMBER.pattern) if at_risk else _NUMBER

    def visit(part: Any) -> Any:
        if isinstance(part, str):
            return pattern.sub(_printed, part)
        if isinstance(part, list | tuple):
            return list(map(visit, part))
        if dataclasses.is_dataclass(part) and not isinstance(part, type | Code | Download):
            return dataclasses.replace(part, **{k: visit(v) for k, v in vars(part).items()})
        return part

    return visit(report)


def users_text(data: Measurements) -> Iterator[str]:
    """Every name that came with `data`, and the notes, which quote its file."""
    yield from (data.name, data.source, *data.notes, *data.labels)
    yield from (each.label for each in data.excluded)
    yield from (source.name for source in data.budget)
    for covariate in data.design.covariates if data.design else ():
        yield from (covariate.name, *covariate.groups)


def _printed(match: re.Match[str]) -> str:
    if match.lastgroup == "kept":
        return match[0]
    if match["power"] is None:
        return "−"
    power = "10" + str(int(match["power"].replace("−", "-"))).translate(_RAISED)
    return power if match["digits"] == "1" else f"{match['digits']} × {power}"
