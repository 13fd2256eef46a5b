"""Reading Stan source for priors that are improper or not normalised.

This goes by the text, so it can miss a fault or suspect a sound prior. It only ever warns.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from darkbayes.engines.stan.source import Program, blank_comments, block_after

_DECLARATION = re.compile(
    r"(?P<array>array\s*\[[^\]]*\]\s*)?(?P<type>\w+)\s*(?:<(?P<bounds>.*)>)?\s*"
    r"(?:\[.*\])?\s*(?P<names>[\w\s,]+)",
    re.DOTALL,
)

# The bounds that a family of distributions has by itself.
_OWN_BOUNDS = {
    **dict.fromkeys(["normal", "std_normal", "multi_normal", "cauchy", "student_t"], ""),
    **dict.fromkeys(["logistic", "double_exponential", "gumbel", "skew_normal"], ""),
    **dict.fromkeys(["gamma", "inv_gamma", "exponential", "lognormal", "weibull"], "lower=0"),
    **dict.fromkeys(["chi_square", "inv_chi_square", "rayleigh"], "lower=0"),
    "beta": "lower=0,upper=1",
}
_CONSTRAINED_TYPE = re.compile("ordered|simplex|sum_to_zero|unit_vector")

# A term that renormalises a truncated prior, with the factor that repeats it for a container.
_NORMALISER = re.compile(
    r"(?P<before>\*\s*)?(?:\b(?P<family>\w+?)_l?c?cdf\s*\([^()]*\)"
    r"|\blog\s*\(\s*(?:2|0?\.5)(?:\.0*)?\s*\)|\blog2\s*\(\s*\))(?P<after>\s*\*)?"
)


class _Parameter(NamedTuple):
    name: str
    constraint: str
    container: bool


def doubtful_priors(program: Program) -> list[str]:
    """A remark on each parameter whose prior looks improper or not normalised."""
    code = "\n".join(blank_comments(file.code) for file in program.with_includes())
    unused = [(m["family"], bool(m["before"] or m["after"])) for m in _NORMALISER.finditer(code)]
    remarks = []
    for name, constraint, container in _parameters(code):
        # The variate is the parameter itself, an element of it, or a function of it alone.
        variate = rf"(?:\w+\s*\(\s*)*{name}\b\s*(?P<index>\[[^|]*\])?[\s')]*[|)]"
        if (term := re.search(rf"(?P<family>\w+)_lpdf\s*\(\s*{variate}", code)) is None:
            remarks.append(f"{name} has no _lpdf term, so its prior is flat or not normalised")
        elif constraint and constraint != _OWN_BOUNDS.get(term["family"], constraint):
            repeated = container and not term["index"]
            fitting = [
                t for t in unused if t[0] in (term["family"], None) and (t[1] or not repeated)
            ]
            if not fitting:
                remarks.append(
                    f"{name} is constrained, but its prior is not divided by the probability that "
                    f"is left{', once for each element' if repeated else ''}"
                )
            elif not fitting[0][1]:  # a term with a factor may serve several parameters
                unused.remove(fitting[0])
    return remarks


def _parameters(code: str) -> Iterator[_Parameter]:
    block = block_after(r"(?<!transformed)(?<!\s)\s*\bparameters", code)
    for declaration in code[block].split(";") if block else []:
        if match := _DECLARATION.fullmatch(declaration.strip()):
            bounds = re.sub(r"\s|\.0*(?!\d)", "", match["bounds"] or "")
            constraint = bounds if re.search("lower|upper", bounds) else ""
            constraint += match["type"] if _CONSTRAINED_TYPE.search(match["type"]) else ""
            for name in re.findall(r"\w+", match["names"]):
                yield _Parameter(name, constraint, bool(match["array"]) or match["type"] != "real")
