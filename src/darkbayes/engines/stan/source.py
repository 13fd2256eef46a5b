"""Stan source as text."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

from darkbayes.core.errors import InputError

_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"[^"\n]*"', re.DOTALL)
_INCLUDE = re.compile(r'#include\s*["<]?([^\s">]+)')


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


def _closing(code: str, opening: int) -> int | None:
    """The position of the bracket that closes the one at `opening`."""
    depth = 0
    for position in range(opening, len(code)):
        depth += (code[position] in "([{") - (code[position] in ")]}")
        if depth == 0:
            return position
    return None
