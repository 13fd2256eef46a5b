"""Tables pasted from Markdown or LaTeX."""

import re
from collections.abc import Iterator

from darkbayes.core.errors import InputError
from darkbayes.io.formats.grid import CellGrid, Row, collect
from darkbayes.io.formats.source import numbered_lines
from darkbayes.io.parsing.tex import plain_text

_START = 100_000
_FENCE = re.compile(r"(?:\A|(?<=[\r\n]))(?:```|~~~)[\w ]*(?=[\r\n]|\Z)")
_MARKDOWN_RULE = re.compile(r"(?=.*-)(?=.*[|+])[-=:|+\s]+")
_EMPHASIS = re.compile(r"(\*\*|__|\*|`)(.+)\1")

_BRACED = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_BEGIN = re.compile(
    rf"\\begin\{{(?:tabular|longtable|array|deluxetable)[*x]?\}}(?:\[\w*\])?(?:\s?{_BRACED}){{1,2}}"
)
_END = re.compile(r"\\end\{(?:tabular|longtable|array|deluxetable)[*x]?\}")
_CAPTION = re.compile(rf"\\caption(?:\[[^\]]*\])?({_BRACED})")
_RULES = re.compile(
    r"\\(?:hline|(?:top|mid|bottom|col)rule|addlinespace|end(?:first)?head|end(?:last)?foot)"
    rf"(?:\[[^\]]*\])?|\\(?:cline|cmidrule|noalign)(?:\([a-z]*\))?{_BRACED}"
)
_ROW_END = re.compile(r"\\\\\*?(?:\[[^\]]{0,20}\])?|\\tabularnewline")
_SPAN = re.compile(rf"\\multi(?:column\{{([0-9]{{1,2}})\}}|row{_BRACED}){_BRACED}({_BRACED})")


def without_fences(text: str) -> str:
    """`text` with code fences blanked, so that its lines keep their numbers."""
    return _FENCE.sub("", text) if "```" in text or "~~~" in text else text


def is_markdown(text: str) -> bool:
    """Whether `text` has the rule under a Markdown header, or lines between bars."""
    lines = [line.strip() for line in text[:_START].splitlines()[:100]]
    framed = sum(line.startswith("|") and line.endswith("|") for line in lines)
    return framed > 2 or any("|" in line and _MARKDOWN_RULE.fullmatch(line) for line in lines)


def read_markdown(text: str, origin: str, max_rows: int) -> CellGrid:
    """The lines that have bars. All others are prose."""
    grid = CellGrid(origin, [], delimiter="|", form=["Markdown"])

    def rows() -> Iterator[Row]:
        for number, ended in numbered_lines(text, origin):
            line = ended.strip()
            if "|" not in line:
                grid.prose += filter(None, [line])
            elif not _MARKDOWN_RULE.fullmatch(line):
                cells = re.split(r"(?<!\\)\|", line.removeprefix("|").removesuffix("|"))
                yield Row(number, [_markdown_cell(cell.strip()) for cell in cells])

    grid.rows = collect(rows(), origin, max_rows)
    return grid


def _markdown_cell(cell: str) -> str:
    if emphasis := _EMPHASIS.fullmatch(cell):
        cell = emphasis[2]
    cell = re.sub(r"<sup>([-−+0-9]+)</sup>", r"^\1", cell).replace("&plusmn;", "±")
    return plain_text(cell) if "$" in cell else re.sub(r"\\([|*_\[\]])", r"\1", cell)


def is_latex(text: str) -> bool:
    """Whether `text` has a tabular environment, or just the rows of one."""
    if "&" not in text:
        return False
    lines = text[:_START].splitlines()
    rows = sum("&" in line and _ROW_END.search(line) is not None for line in lines)
    return rows > 1 or _BEGIN.search(text) is not None


def read_latex(text: str, origin: str, max_rows: int) -> CellGrid:
    """The rows of the one table in `text`. A row may run over several lines."""
    grid = CellGrid(origin, [], delimiter="&", form=["LaTeX"])
    lines = []
    for number, line in numbered_lines(text, origin):
        code, *comment = re.split(r"(?<!\\)%", line.rstrip("\r\n"), maxsplit=1)
        lines.append(code)
        if comment and not code.strip():
            grid.comments.append(Row(number, _latex_cells(_ROW_END.sub("", comment[0]))))
    body = "\n".join(lines)
    grid.prose = [plain_text(caption) for caption in _CAPTION.findall(body)]
    starts = list(_BEGIN.finditer(body))
    if len(starts) > 1:
        raise InputError(f"{origin} holds {len(starts)} tables. Copy the one to read to a file.")
    if starts and "@{.}" in starts[0][0]:
        raise InputError(f"{origin} splits numbers over two columns with @{{.}}. Join them.")
    start = starts[0].end() if starts else 0
    end = _END.search(body, start)
    first_line = body.count("\n", 0, start) + 1
    rows = _latex_rows(body[start : end.start() if end else None], first_line)
    grid.rows = collect(rows, origin, max_rows)
    return grid


def _latex_rows(body: str, line: int) -> Iterator[Row]:
    for source in _ROW_END.split(_RULES.sub("", body)):
        leading = source[: len(source) - len(source.lstrip())]
        yield Row(line + leading.count("\n"), _latex_cells(source))
        line += source.count("\n")


def _latex_cells(source: str) -> list[str]:
    spread = _SPAN.sub(lambda span: span[2][1:-1] + "&" * (int(span[1] or 1) - 1), source)
    return [plain_text(cell) for cell in re.split(r"(?<!\\)&", spread)]
