"""Stan source as text, and the statements in it that drop constants."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from darkbayes.core.errors import InputError

_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"[^"\n]*"', re.DOTALL)
_INCLUDE = re.compile(r'#include\s*["<]?([^\s">]+)')

_DISCRETE = re.compile(
    "bernoulli|binomial|beta_binomial|beta_neg_binomial|categorical|dirichlet_multinomial|"
    "discrete_range|hypergeometric|multinomial|neg_binomial|ordered_|poisson|yule_simon"
)


@dataclass(frozen=True)
class Program:
    """Stan code, with the name that messages use and the folder that `#include` searches."""

    code: str
    name: str
    folder: Path

    @classmethod
    def read(cls, path: Path) -> Program:
        """The program in a file."""
        try:
            code = path.read_text(encoding="utf-8-sig", errors="replace")
        except OSError as error:
            raise InputError(f"Cannot read the Stan program {path}: {error.strerror}.") from None
        return cls(code, path.name, path.absolute().parent)

    @classmethod
    def of(cls, source: str | os.PathLike[str]) -> Program:
        """From a path, or from the code itself."""
        if isinstance(source, str) and ("{" in source or "\n" in source):
            return cls(source, "the program", Path.cwd())
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"Expected Stan code or a .stan file, not {type(source).__name__}.")
        return cls.read(Path(source))

    def with_includes(self) -> list[Program]:
        """This program and every file that it includes, at any depth."""
        found, seen = [self], set()
        for program in found:
            blank = blank_comments(program.code)
            for match in _INCLUDE.finditer(program.code):
                path = self.folder / match[1]
                if blank[match.start()] == "#" and path not in seen and path.is_file():
                    seen.add(path)
                    found.append(Program.read(path))
        return found


def blank_comments(code: str) -> str:
    """`code` with spaces in place of comments and strings, so that positions stay the same."""
    return _COMMENT_OR_STRING.sub(lambda match: re.sub(r"[^\n]", " ", match[0]), code)


def block_after(pattern: str, code: str) -> slice | None:
    """The inside of the braces that follow `pattern`."""
    if (match := re.search(pattern + r"\s*\{", code)) is None:
        return None
    end = _closing(code, match.end() - 1)
    return None if end is None else slice(match.end(), end)


def dropped_constants(program: Program) -> list[str]:
    """Each statement that drops a normalising constant, with its line and its rewrite."""
    found = []
    for file in program.with_includes():
        code = blank_comments(file.code)
        for position, written, rewrite in sorted([*_tildes(code), *_unnormalised(code)]):
            line = code.count("\n", 0, position) + 1
            found.append(f"{file.name}, line {line}: replace `{written}` by `{rewrite}`")
    return found


def _closing(code: str, opening: int) -> int | None:
    """The position of the bracket that closes the one at `opening`."""
    depth = 0
    for position in range(opening, len(code)):
        depth += (code[position] in "([{") - (code[position] in ")]}")
        if depth == 0:
            return position
    return None


def _tildes(code: str) -> Iterator[tuple[int, str, str]]:
    for match in re.finditer(r"~\s*(\w+)\s*\(", code):
        end = _closing(code, match.end() - 1) or len(code)
        variate = _last_expression(code[: match.start()])
        name, arguments = match[1], " ".join(code[match.end() : end].split())
        suffix = "lpmf" if _DISCRETE.match(name) or f"{name}_lpmf" in code else "lpdf"
        rewrite = f"target += {name}_{suffix}({variate}{arguments and ' | '}{arguments})"
        if re.match(r"\s*T\s*\[", code[end + 1 :]):
            rewrite += " - (the log probability of the range in T[,])"
        yield match.start(), f"{variate} ~ {name}({arguments})", rewrite


def _last_expression(code: str) -> str:
    """The left side of a statement, without the `for (…)` or `if (…)` that may govern it."""
    text = re.split(r"[;{}]", code)[-1].strip()
    while match := re.match(r"else\b\s*|(?:for|if|while)\s*(?=\()", text):
        end = (
            match.end()
            if match[0].startswith("else")
            else (_closing(text, match.end()) or len(text)) + 1
        )
        text = text[end:].strip()
    return " ".join(text.split())


def _unnormalised(code: str) -> Iterator[tuple[int, str, str]]:
    for match in re.finditer(r"\b(\w+)_lup([dm]f)\b", code):
        yield match.start(), match[0], f"{match[1]}_lp{match[2]}"
