"""A result's table for other programs: as CSV with every digit, and as LaTeX for a paper."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from darkbayes.core.text import printable
from darkbayes.io.export import csv_text
from darkbayes.report.blocks import Table

#: How our tables begin. A command replaces an existing file only if it begins so.
CSV_OPENING = (
    "label,included,value,uncertainty,degree_of_equivalence,|model,log_marginal,"
    "|prior,training_size,|scenario,n,r,tau,criterion,|set,n,scatter,"
)
LATEX_OPENING = "% Made by darkbayes."

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi _ pi rho _ sigma tau "
    "upsilon phi chi psi omega"
)
_CAPITALS = {"Γ": "Gamma", "Δ": "Delta", "Λ": "Lambda", "Ξ": "Xi", "Σ": "Sigma", "Ω": "Omega"}
_SYMBOLS = {
    **{chr(ord("α") + place): name for place, name in enumerate(_GREEK.split()) if name != "_"},
    **_CAPITALS,
    **{"µ": "mu", "±": "pm", "×": "times", "∞": "infty", "≤": "leq", "≥": "geq", "→": "to"},
}
_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"$\\{name}$" for sign, name in _SYMBOLS.items()}
    | {sign: f"${sign}$" for sign in "<>|"}
    # After the \\ that ends a row, these two would be taken for its options.
    | {sign: f"{{{sign}}}" for sign in "[*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"−": "$-$", "–": "--"}
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_LOWERED = str.maketrans(_RAISED, "0123456789-+")


@dataclass(frozen=True)
class ExportedTable:
    """One table in two forms: `columns` and `rows` of plain values, and `shown` as it is read."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    shown: Table
    caption: str

    def csv(self) -> str:
        """With every digit. Text that a spreadsheet would evaluate stays text."""
        return csv_text(self.columns, self.rows)

    def latex(self) -> str:
        """A table that needs only the package booktabs. No user's text becomes a command."""
        header, words = self.shown.header, self.shown.text_columns

        def line(cells: Sequence[str], words: int) -> str:
            each = [_escaped(cell) if i < words else _figure(cell) for i, cell in enumerate(cells)]
            return "    " + " & ".join(each) + r" \\"

        lines = [
            f"{LATEX_OPENING} It needs \\usepackage{{booktabs}}.",
            r"\begin{table}",
            r"  \centering",
            f"  \\caption{{{_escaped(self.caption)}}}",
            f"  \\begin{{tabular}}{{{'l' * words}{'r' * (len(header) - words)}}}",
            r"    \toprule",
            line(header, len(header)),
            r"    \midrule",
            *(line(row, words) for row in self.shown.rows),
            r"    \bottomrule",
            r"  \end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    escaped = printable(text).translate(_ESCAPES)
    return re.sub(f"[{_RAISED}]+", lambda run: f"$^{{{run[0].translate(_LOWERED)}}}$", escaped)


def _figure(text: str) -> str:
    powers = re.sub(r"(?<=[\d)])e\+?(-?)0*(\d+)", r"$\\times 10^{\1\2}$", _escaped(text))
    return re.sub(r"(?<![^ ])-", "$-$", powers)
