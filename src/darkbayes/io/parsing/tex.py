"""The little LaTeX that occurs inside the cells of a table, as plain text."""

import re
import unicodedata

_SYMBOLS = {
    "pm": "±",
    "times": "×",
    "cdot": "×",
    "sigma": "σ",
    "mu": "µ",
    "nu": "ν",
    "tau": "τ",
    "Omega": "Ω",
    "ss": "ß",
    "o": "ø",
    "AA": "Å",
    "quad": " ",
    "qquad": " ",
}
_ACCENTS = {'"': "\u0308", "'": "\u0301", "`": "\u0300", "^": "\u0302", "~": "\u0303"}
_ACCENTED = re.compile(r"""\\(["'`^~])(?:\{([A-Za-z])\}|([A-Za-z]))""")
_DROPPED = re.compile(
    r"\\(?:cite[a-z]*|footnote(?:mark)?|tnote|label|ref|[hv]?phantom|[hv]space|(?:row|cell)color)"
    r"\*?(?:\[[^\]]*\])*(?:\{[^{}]*\})?"
    r"|\\(?:rm|bf|it|em|left|right|(?:script|footnote)size|small)(?![a-zA-Z]) ?"
)
_WRAPPED = re.compile(
    r"\\(?:text[a-z]{0,2}|math[a-z]{2}|emph|mbox|boldsymbol|underline|num|si|unit|tablenum)"
    r"\{((?:[^{}]|\{[^{}]*\})*)\}"
)
_GROUP = re.compile(r"(?<![_^a-zA-Z}])\{([^{}]*)\}")


def plain_text(source: str) -> str:
    """`source` without fonts, spacing, citations and dollars. Unknown commands stay."""
    text = _ACCENTED.sub(lambda match: (match[2] or match[3]) + _ACCENTS[match[1]], source)
    text = _DROPPED.sub("", text)
    for _ in range(3):
        text = _WRAPPED.sub(r"\1", text)
    text = re.sub(r"\\([a-zA-Z]+)", lambda match: _SYMBOLS.get(match[1], match[0]), text)
    text = re.sub(r"\\[,;: ]|(?<=\S)~", " ", text)
    text = re.sub(r"(?<!\\)\$|\\[!()]", "", text)
    text = re.sub(r"\\([&%_#$])", r"\1", _GROUP.sub(r"\1", text))
    return unicodedata.normalize("NFC", " ".join(text.replace("--", "–").split()))
