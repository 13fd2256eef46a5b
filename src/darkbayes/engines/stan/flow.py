"""Which parameters and data reach each expression of a Stan program.

A variable is taken to hold all that is ever assigned to it, under every condition that governs an
assignment. So the answer may name too much, and never names too little.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from darkbayes.engines.stan.syntax import (
    Assignment,
    Command,
    Compound,
    Declaration,
    Expression,
    Function,
    Statement,
    Syntax,
    Tilde,
    split,
    words_in,
)

_DENSITY = re.compile(r"\w+_lu?p[dm]f")
_SIZE_FUNCTIONS = {"size", "rows", "cols", "num_elements", "dims"}


@dataclass(frozen=True)
class Sources:
    """What an expression is computed from.

    Attributes:
        parameters: The parameters.
        values: The data that enter its arithmetic.
        selectors: The data that only index, size or choose.
        variates: For each density evaluated on the way, the sources of what it is the density of.
    """

    parameters: frozenset[str] = frozenset()
    values: frozenset[str] = frozenset()
    selectors: frozenset[str] = frozenset()
    variates: frozenset[Sources] = frozenset()

    def __or__(self, other: Sources) -> Sources:
        return Sources(
            self.parameters | other.parameters,
            self.values | other.values,
            self.selectors | other.selectors,
            self.variates | other.variates,
        )

    @property
    def data(self) -> frozenset[str]:
        """All the data, however they enter."""
        return self.values | self.selectors

    def selecting(self) -> Sources:
        """The sources of something that this expression indexes or chooses."""
        return Sources(self.parameters, selectors=self.data)

    def as_variate(self) -> Sources:
        """The sources of a density of this expression."""
        return self | Sources(variates=frozenset([Sources(self.parameters, self.values)]))


def union(parts: Iterable[Sources]) -> Sources:
    """All that any of `parts` is computed from."""
    total = Sources()
    for part in parts:
        total |= part
    return total


def walk(
    statements: Sequence[Statement], headers: tuple[Expression, ...] = ()
) -> Iterator[tuple[Statement, tuple[Expression, ...]]]:
    """Every statement at any depth, with the headers of the loops and conditions around it."""
    for statement in statements:
        yield statement, headers
        if isinstance(statement, Compound):
            inner = (*headers, statement.header) if statement.header else headers
            yield from walk((*statement.body, *statement.otherwise), inner)


class Flow:
    """The sources of every variable among `statements`, given those of the variables `known`."""

    def __init__(
        self,
        statements: Sequence[Statement],
        known: Mapping[str, Sources],
        functions: Sequence[Function],
        integers: frozenset[str],
    ) -> None:
        self._variables, self._functions, self._integers = dict(known), functions, integers
        before = None
        while before != self._variables:
            before = dict(self._variables)
            for statement, headers in walk(statements):
                for name in _assigned(statement):
                    found = self.of_statement(statement) | self.of_headers(headers)
                    self._variables[name] = self._variables.get(name, Sources()) | found

    @classmethod
    def of_program(cls, syntax: Syntax) -> Flow:
        """The flow through all that the log density is computed from."""
        data, derived = (declared(syntax, block) for block in ("data", "transformed data"))
        known = {name: Sources(values=frozenset([name])) for name in data}
        # Observations may also be typed into the program, as a container of transformed data.
        known |= {
            name: Sources(values=frozenset([name]))
            for name, declaration in derived.items()
            if not declaration.is_scalar
        }
        known |= {name: Sources(frozenset([name])) for name in declared(syntax, "parameters")}
        blocks = ("transformed data", "transformed parameters", "model")
        statements = [s for block in blocks for s in syntax.blocks.get(block, ())]
        integers = frozenset(name for name, d in (data | derived).items() if d.base == "int")
        return cls(statements, known, syntax.functions, integers)

    def of(self, expression: Expression) -> Sources:
        """The sources of `expression`."""
        total = Sources()
        for i, token in enumerate(expression):
            before = expression[i - 1].text if i else ""
            if token.text == "(" and before.isidentifier():
                total |= self._of_call(before, split(token.inside, ",", "|"))
            elif token.text == "[" and re.match(r"[\w(\[{']", before):
                total |= self.of(token.inside).selecting()
            else:
                total |= self._variables.get(token.text, Sources()) | self.of(token.inside)
        return total

    def of_headers(self, headers: Sequence[Expression]) -> Sources:
        """What decides whether, and how often, a statement under `headers` runs."""
        return union(self.of(header[1].inside).selecting() for header in headers)

    def of_statement(self, statement: Statement) -> Sources:
        """The sources of what `statement` assigns, adds to the target or returns."""
        match statement:
            case Declaration(value=value):
                return self.of(value)
            case Assignment(left, _, value):
                return self.of(value) | union(self.of(t.inside).selecting() for t in left[1:])
            case Tilde(variate, distribution):
                return self.of(variate).as_variate() | self.of(distribution)
            case Command(words):
                return self.of(words[1:] if words[0].text == "return" else words)
        return self.of(statement.header[1].inside[2:]) if _assigned(statement) else Sources()

    def _of_call(self, name: str, arguments: list[Expression]) -> Sources:
        parts = [self.of(argument) for argument in arguments]
        if name in _SIZE_FUNCTIONS:
            return Sources(selectors=union(parts).data)
        if name.startswith("reduce_sum"):  # f(slice, start, end, …) from (f, sliced, grainsize, …)
            name, parts = arguments[0][0].text, [parts[1], Sources(), Sources(), *parts[3:]]
        if _DENSITY.fullmatch(name):
            return union([parts[0].as_variate(), *parts[1:]])
        own = [function for function in self._functions if function.name == name]
        if own:
            return union([*parts, *(self._of_body(function, parts) for function in own)])
        # In the likes of `segment(x, start[k], n)`, whole numbers after the first are positions.
        return union(
            part.selecting()
            if i and not part.parameters and part.values <= self._integers
            else part
            for i, part in enumerate(parts)
        )

    def _of_body(self, function: Function, arguments: list[Sources]) -> Sources:
        """The densities that a function evaluates. It cannot see itself, which ends recursion."""
        others = [f for f in self._functions if f is not function]
        known = dict(zip(function.arguments, arguments, strict=False))
        inner = Flow(function.body, known, others, self._integers)
        return Sources(
            variates=union(inner.of_statement(s) for s, _ in walk(function.body)).variates
        )


def declared(syntax: Syntax, block: str) -> dict[str, Declaration]:
    """The variables at the top level of `block`."""
    return {s.name: s for s in syntax.blocks.get(block, ()) if isinstance(s, Declaration)}


def changed_by(statement: Assignment | Declaration) -> list[str]:
    """The variable that `statement` sets, or all those in a tuple that it unpacks."""
    if isinstance(statement, Assignment) and statement.name == "(":
        return [word for word in words_in(statement.left) if word.isidentifier()]
    return [statement.name]


def _assigned(statement: Statement) -> list[str]:
    """The variables that take a value in `statement`, such as x in `for (x in container)`."""
    if isinstance(statement, Assignment | Declaration):
        return changed_by(statement)
    if isinstance(statement, Compound) and statement.header and statement.header[0].text == "for":
        loop = statement.header[1].inside
        return [] if len(split(loop, ":")) > 1 else [loop[0].text]
    return []
