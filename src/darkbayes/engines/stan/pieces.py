"""The additive pieces of a Stan program's log density, and the program for any few of them.

A piece is a `~` statement, some summands of a `target +=`, a call that may add to the target or
reject, or the constraint on a transformed parameter. A variable that only collects summands for the
target, as `lprior` does in the programs of brms, is looked through.
"""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from darkbayes.engines.stan.flow import changed_by, declared, walk
from darkbayes.engines.stan.syntax import (
    Assignment,
    Command,
    Compound,
    Declaration,
    Expression,
    Statement,
    Syntax,
    Tilde,
    Token,
    summands,
    words_in,
    written,
    written_statement,
)

_BLOCKS = ("data", "transformed data", "parameters", "transformed parameters", "model")
_TARGETS = {"target", "jacobian"}


class Piece(NamedTuple):
    """A statement under its `headers`, or only its summands `parts` if it is a sum."""

    statement: Statement
    headers: tuple[Expression, ...]
    parts: tuple[Expression, ...] = ()

    @property
    def text(self) -> str:
        """The piece as the program has it."""
        if self.parts:
            return written(sum(self.parts, ())).removeprefix("+").strip()
        return written_statement(self.statement).removesuffix(";")


class Extract(NamedTuple):
    """A program with just what some pieces need, and the variables that it mentions."""

    code: str
    names: frozenset[str]


class Pieces:
    """Takes a program apart, and puts chosen pieces together again."""

    def __init__(self, syntax: Syntax) -> None:
        self._syntax = syntax
        blocks = [syntax.blocks.get(block, ()) for block in _BLOCKS[3:]]
        self._statements = [found for block in blocks for found in walk(block)]
        self._collectors = self._find_collectors()

    def __iter__(self) -> Iterator[Piece]:
        """Each statement that can change the log density, whole."""
        constrained = declared(self._syntax, "transformed parameters").values()
        for statement, headers in self._statements:
            if (terms := self._summands(statement)) is not None:
                if parts := tuple(term for term in terms if not self._passes_on(term)):
                    yield Piece(statement, headers, parts)
            elif (
                isinstance(statement, Tilde)
                or (isinstance(statement, Command) and _acts(statement))
                or (statement in constrained and statement.is_bounded)  # type: ignore[union-attr]
                or hides_a_term(statement)
            ):
                yield Piece(statement, headers)

    def extract(self, parameters: Iterable[str], pieces: Sequence[Piece]) -> Extract:
        """The program that declares `parameters` and whose model is the sum of `pieces`."""
        names = set(parameters)
        names |= {p.statement.name for p in pieces if isinstance(p.statement, Declaration)}
        while True:
            blocks = {
                b: self._pruned(self._syntax.blocks.get(b, ()), names, pieces) for b in _BLOCKS
            }
            texts = {b: "\n".join(map(written_statement, kept)) for b, kept in blocks.items()}
            mentioned = set(re.findall(r"[A-Za-z]\w*", " ".join(texts.values())))
            if mentioned <= names:
                break
            names |= mentioned
        texts = {"functions": self._syntax.functions_text, **texts}
        texts["parameters"] = texts["parameters"] or "real no_parameter_;"
        code = "\n".join(f"{block} {{\n{text}\n}}" for block, text in texts.items())
        return Extract(code, frozenset(names))

    def _pruned(
        self, statements: Sequence[Statement], names: set[str], pieces: Sequence[Piece]
    ) -> tuple[Statement, ...]:
        """The `statements` that set any of `names` or hold any of `pieces`."""
        kept = (self._prune(statement, names, pieces) for statement in statements)
        return tuple(statement for statement in kept if statement is not None)

    def _prune(
        self, statement: Statement, names: set[str], pieces: Sequence[Piece]
    ) -> Statement | None:
        chosen = [piece for piece in pieces if piece.statement is statement]
        if isinstance(statement, Compound):
            body = self._pruned(statement.body, names, pieces)
            pruned = Compound(
                statement.header, body, self._pruned(statement.otherwise, names, pieces)
            )
            inner = [s for s, _ in walk([pruned]) if not isinstance(s, Compound)]
            is_loop = bool(statement.header) and statement.header[0].text in ("for", "while")
            return pruned if any(not (is_loop and _jumps(s)) for s in inner) else None
        if not isinstance(statement, Assignment | Declaration):
            return statement if chosen or _jumps(statement) else None
        if (terms := self._summands(statement)) is None:
            return statement if names.intersection(changed_by(statement)) else None
        parts = [part for piece in chosen for part in piece.parts]
        parts += [term for term in terms if self._passes_on(term) and term[1].text in names]
        resets = isinstance(statement, Declaration) or statement.operator == "="
        if parts or (resets and statement.name in names):
            return dataclasses.replace(statement, value=sum(parts, (Token("0"),)))
        return None

    def _summands(self, statement: Statement) -> list[Expression] | None:
        return _summands_for(statement, _TARGETS | self._collectors)

    def _passes_on(self, term: Expression) -> bool:
        return len(term) == 2 and term[1].text in self._collectors

    def _find_collectors(self) -> set[str]:
        """The real variables that are read only as summands of the target, or of one another."""
        statements = [statement for statement, _ in self._statements]
        declarations = [s for s in statements if isinstance(s, Declaration)]
        found = {d.name for d in declarations}
        found -= {d.name for d in declarations if written(d.type) != "real"}
        while True:
            passed: set[str] = set()
            otherwise: set[str] = set()
            for statement in statements:
                terms = _summands_for(statement, _TARGETS | found)
                if terms is None:
                    otherwise.update(_mentions(statement))
                for term in terms or ():
                    if len(term) == 2 and term[1].text in found:
                        if term[1].text != statement.name:  # type: ignore[union-attr]
                            passed.add(term[1].text)
                    else:
                        otherwise.update(words_in(term))
            if found == (remaining := found & passed - otherwise):
                return found
            found = remaining


def hides_a_term(statement: Statement) -> bool:
    """Whether an assignment calls a function that also adds to the target."""
    return isinstance(statement, Assignment | Declaration) and bool(
        re.search(r"_(lp|jacobian)\s*\(", written(statement.value))
    )


def _summands_for(statement: Statement, totals: Collection[str]) -> list[Expression] | None:
    """The summands that `statement` adds to one of `totals`; None if it does something else."""
    if not isinstance(statement, Assignment | Declaration) or statement.name not in totals:
        return None
    if isinstance(statement, Assignment) and statement.operator not in ("=", "+=", "-="):
        return None
    return summands(statement.value) if statement.value else []


def _mentions(statement: Statement) -> Iterable[str]:
    if isinstance(statement, Compound):
        return words_in(statement.header)
    return re.findall(r"\w+", written_statement(statement)) if _acts(statement) else ()


def _jumps(statement: Statement) -> bool:
    return isinstance(statement, Command) and statement.words[0].text in ("break", "continue")


def _acts(statement: Statement) -> bool:
    printing = isinstance(statement, Command) and statement.words[0].text == "print"
    return not (printing or _jumps(statement))
