"""The statements of a Stan program that the compiler has accepted.

Expressions stay as runs of tokens with their brackets matched, which is enough to see what they
mention and to write them out again.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from darkbayes.engines.stan.source import blank_comments

_TOKEN = re.compile(
    r"(\s*)([A-Za-z]\w*|(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d+)?i?|\"[^\"]*\""
    r"|%/%|\.?[-+*/]=|\.[*/^]|[<>=!]=|&&|\|\||\S)"
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_TYPE = re.compile(
    r"array|tuple|int|real|complex(_\w*(vector|matrix))?|(row_|unit_|sum_to_zero_)?vector|simplex"
    r"|(positive_)?ordered|(cov_|corr_|sum_to_zero_|(row|column)_stochastic_)?matrix"
    r"|cholesky_factor_(corr|cov)"
)
_ASSIGNING = {"=", "+=", "-=", "*=", "/=", ".*=", "./="}
_WEAKER_THAN_A_SUM = {"?", "||", "&&", "==", "!=", "<", "<=", ">", ">="}


class Token(NamedTuple):
    """A word, number or sign; or an opening bracket, with all that is `inside` it."""

    text: str
    spaced: bool = True
    inside: tuple[Token, ...] = ()


Expression: TypeAlias = tuple[Token, ...]


@dataclass(frozen=True, eq=False)
class Declaration:
    """`type name = value;`, where the type includes its bounds and sizes."""

    type: Expression
    name: str
    value: Expression

    @property
    def base(self) -> str:
        """The type of the variable, or of an element of it if it is an array."""
        return self.type[2 if self.type[0].text == "array" else 0].text

    @property
    def is_scalar(self) -> bool:
        """Whether it is a single number."""
        return self.type[0].text in ("int", "real")

    @property
    def is_bounded(self) -> bool:
        """Whether it has bounds, or a type that is not a linear space."""
        linear = re.fullmatch(r"int|real|complex\w*|(row_|sum_to_zero_)?(vector|matrix)", self.base)
        return not linear or bool(self.bounds)

    @property
    def bounds(self) -> Expression:
        """The `lower=…, upper=…` of its type; empty if it has neither."""
        texts = [token.text for token in self.type]
        if {"lower", "upper"}.isdisjoint(texts):
            return ()
        return self.type[texts.index("<") + 1 : len(texts) - 1 - texts[::-1].index(">")]


@dataclass(frozen=True, eq=False)
class Assignment:
    """`left operator value;`, which includes `target += value;`."""

    left: Expression
    operator: str
    value: Expression

    @property
    def name(self) -> str:
        """The variable that changes."""
        return self.left[0].text


@dataclass(frozen=True, eq=False)
class Tilde:
    """`variate ~ distribution;`."""

    variate: Expression
    distribution: Expression


@dataclass(frozen=True, eq=False)
class Command:
    """A call such as `reject(…);`, or `return`, `break` or `continue`."""

    words: Expression


@dataclass(frozen=True, eq=False)
class Compound:
    """Statements in braces, under a `header` such as `for (…)` or `if (…)`, or under none."""

    header: Expression
    body: tuple[Statement, ...]
    otherwise: tuple[Statement, ...] = ()


Statement: TypeAlias = Declaration | Assignment | Tilde | Command | Compound


class Function(NamedTuple):
    """A function that the program defines."""

    name: str
    arguments: tuple[str, ...]
    body: tuple[Statement, ...]


class Syntax(NamedTuple):
    """A program: its functions, their text, and the statements of each other block by name."""

    functions: tuple[Function, ...]
    functions_text: str
    blocks: dict[str, tuple[Statement, ...]]


def parse(code: str) -> Syntax:
    """The syntax of a program without `#include`."""
    found: dict[str, Expression] = {}
    title: list[str] = []
    for token in _tokens(iter(_TOKEN.findall(blank_comments(code, keep_strings=True)))):
        if token.text == "{":
            found[" ".join(title)], title = token.inside, []
        else:
            title.append(token.text)
    functions = found.pop("functions", ())
    blocks = {name: _statements(tokens) for name, tokens in found.items()}
    return Syntax(tuple(_functions(functions)), written(functions), blocks)


def written(expression: Expression) -> str:
    """`expression` as text, on one line."""
    return "".join(
        " " * token.spaced + token.text + written(token.inside) + _CLOSING.get(token.text, "")
        for token in expression
    ).strip()


def written_statement(statement: Statement) -> str:
    """`statement` as text."""
    match statement:
        case Declaration(type, name, value):
            return f"{written(type)} {name}{' = ' if value else ''}{written(value)};"
        case Assignment(left, operator, value):
            return f"{written(left)} {operator} {written(value)};"
        case Tilde(variate, distribution):
            return f"{written(variate)} ~ {written(distribution)};"
        case Command(words):
            return f"{written(words)};"
    body, otherwise = (
        "\n".join(map(written_statement, part)) for part in (statement.body, statement.otherwise)
    )
    text = f"{written(statement.header)} {{\n{body}\n}}"
    return f"{text} else {{\n{otherwise}\n}}" if otherwise else text


def words_in(expression: Expression) -> Iterator[str]:
    """The text of every token, at any depth."""
    for token in expression:
        yield token.text
        yield from words_in(token.inside)


def split(expression: Expression, *separators: str) -> list[Expression]:
    """The parts between those `separators` that are outside all brackets."""
    cuts = [-1, *(i for i, t in enumerate(expression) if t.text in separators), len(expression)]
    return [expression[start + 1 : stop] for start, stop in itertools.pairwise(cuts)]


def summands(expression: Expression) -> list[Expression]:
    """The terms of a sum, each beginning with its sign."""
    if len(expression) == 1 and expression[0].text == "(":
        return summands(expression[0].inside)
    if any(token.text in _WEAKER_THAN_A_SUM for token in expression):
        return [(Token("+"), Token("(", inside=expression))]
    terms: list[list[Token]] = [[] if expression[0].text in ("+", "-") else [Token("+")]]
    for before, token in zip((Token("+"), *expression), expression, strict=False):
        if token.text in ("+", "-") and re.match(r"[\w(\[{']|\.\d", before.text):
            terms.append([])
        terms[-1].append(token)
    return list(map(tuple, terms))


def _tokens(stream: Iterator[tuple[str, str]]) -> Expression:
    """The tokens up to the next unmatched closing bracket."""
    tokens = []
    for space, text in stream:
        if text in _CLOSING.values():
            break
        tokens.append(Token(text, bool(space), _tokens(stream) if text in _CLOSING else ()))
    return tuple(tokens)


def _functions(tokens: Expression) -> Iterator[Function]:
    for name, arguments, body in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if (arguments.text, body.text) == ("(", "{"):
            names = tuple(part[-1].text for part in split(arguments.inside, ",") if part)
            yield Function(name.text, names, _statements(body.inside))


def _statements(tokens: Expression) -> tuple[Statement, ...]:
    found: list[Statement] = []
    position = 0
    while position < len(tokens):
        statements, position = _statement(tokens, position)
        found += statements
    return tuple(found)


def _statement(tokens: Expression, start: int) -> tuple[tuple[Statement, ...], int]:
    """The statement at `start` (several, if it declares several names), and where it ends."""
    first = tokens[start]
    if first.text == "{" and _is_block(first):
        return (Compound((), _statements(first.inside)),), start + 1
    if first.text in ("for", "while", "if", "profile"):
        body, end = _statement(tokens, start + 2)
        otherwise: tuple[Statement, ...] = ()
        if first.text == "if" and end < len(tokens) and tokens[end].text == "else":
            otherwise, end = _statement(tokens, end + 1)
        return (Compound(tokens[start : start + 2], body, otherwise),), end
    end = next(i for i in range(start, len(tokens)) if tokens[i].text == ";")
    return tuple(_simple(tokens[start:end])), end + 1


def _is_block(braces: Token) -> bool:
    """Braces at the start of a statement may also be an array, as in `{a, b} ~ normal(0, 1);`."""
    return not braces.inside or ";" in words_in(braces.inside) or braces.inside[-1].text == "{"


def _simple(tokens: Expression) -> Iterator[Statement]:
    if not tokens:
        return
    if _TYPE.fullmatch(tokens[0].text):
        end = 3 if tokens[0].text == "array" else 1
        if tokens[end].text == "<":
            end = next(i for i in range(end, len(tokens)) if tokens[i].text == ">") + 1
        end += tokens[end].text in _CLOSING
        for part in split(tokens[end:], ","):
            yield Declaration(tokens[:end], part[0].text, part[2:])
        return
    for i, token in enumerate(tokens):
        if token.text == "~":
            yield Tilde(tokens[:i], tokens[i + 1 :])
            return
        if token.text in _ASSIGNING:
            yield Assignment(tokens[:i], token.text, tokens[i + 1 :])
            return
    yield Command(tokens)
