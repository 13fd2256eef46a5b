"""Sorts the terms of a Stan program into prior and likelihood.

The text decides only which terms belong to the prior, never what they integrate to. A density of
parameters is prior, and a density of data is likelihood. A term that is no density, such as a
Jacobian, a constant or a formula written by hand, is judged by the data that reach it and by
whether its parameters have a prior already. What may be either is marked as unclear.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from darkbayes.engines.prior_terms import Role
from darkbayes.engines.stan.flow import Flow, Sources, declared, union
from darkbayes.engines.stan.pieces import Piece, Pieces, hides_a_term
from darkbayes.engines.stan.syntax import (
    Command,
    Declaration,
    Expression,
    Syntax,
    Tilde,
    Token,
    split,
    words_in,
    written,
)

_RESHAPING = {"to_vector", "to_row_vector", "to_array_1d"}


class Verdict(NamedTuple):
    """What a piece is taken for, and whose prior it is or may be."""

    piece: Piece
    role: Role
    owners: frozenset[str] = frozenset()


class Sorter:
    """Gives a verdict on every piece that is not plainly likelihood."""

    def __init__(self, syntax: Syntax, pieces: Pieces) -> None:
        self._flow, self._parameters = Flow.of_program(syntax), declared(syntax, "parameters")
        self._data = declared(syntax, "data") | declared(syntax, "transformed data")
        self._sources = {p: self._sources_of(p) for whole in pieces for p in self._apart(whole)}
        densities = [piece for piece, sources in self._sources.items() if sources.variates]
        variates = union(self._sources.values()).variates
        self._observed = union(v for v in variates if not v.parameters).values
        self._priors = [p for p in densities if all(map(self._is_pure, self._sources[p].variates))]
        self._with_own_prior = {name for p in self._priors if (name := self._subject(p))}
        self._stated = union(v for p in self._priors for v in self._sources[p].variates).parameters
        self._explicit_likelihood = len(densities) > len(self._priors)
        self._with_data = [
            piece
            for piece, sources in self._sources.items()
            if sources.parameters
            and not sources.variates
            and not _is_constraint(piece)
            and self._data_of(sources)
        ]
        self.has_likelihood = self._explicit_likelihood or bool(self._with_data)

    def verdicts(self) -> Iterator[Verdict]:
        """Those of the pieces, in the order of the program."""
        for piece, sources in self._sources.items():
            if not piece.parts and hides_a_term(piece.statement):
                # Its term cannot be switched off where its value is needed.
                yield Verdict(piece, Role.UNCLEAR, sources.parameters)
            elif piece in self._priors:
                yield self._of_prior(piece, sources)
            elif sources.variates:  # a density of data, or of data and parameters together
                if unstated := union(sources.variates).parameters - self._stated:
                    yield Verdict(piece, Role.UNCLEAR, unstated)
                elif lacking := self._perhaps_given_a_prior(piece):
                    yield Verdict(piece, Role.UNCLEAR, lacking)
            elif verdict := self._of_formula(piece, sources):
                yield verdict

    def is_bounded_by_observations(self, parameter: str) -> bool:
        """Whether the observations set a bound, as in `real<lower=max(y)> edge`."""
        data = self._flow.of(self._parameters[parameter].bounds).values
        if self._explicit_likelihood:
            return bool(data & self._observed)
        # A likelihood that is written by hand does not say which of the data it describes.
        return self.has_likelihood and not all(self._data[name].is_scalar for name in data)

    def _apart(self, whole: Piece) -> Iterator[Piece]:
        """A sum is cut where it holds the densities of different things."""
        parts = {part: self._flow.of(part) for part in dict.fromkeys(whole.parts)}
        subjects = {
            part: union(sources.variates).parameters
            for part, sources in parts.items()
            if sources.variates
        }
        formulas = [part for part in parts if part not in subjects]
        if len(set(subjects.values())) > 1:
            apart = formulas
        elif any(subjects.values()):  # a prior keeps its normaliser, but not a likelihood
            (subject,) = set(subjects.values())
            given = union(parts[part] for part in subjects) | Sources(subject)
            foreign = union(parts[part] for part in formulas)
            apart = formulas if self._measurements(foreign) - given.data else []
        else:  # a plain number beside a likelihood may still be meant for a prior
            plain = [part for part in formulas if parts[part] == Sources()]
            apart = plain if subjects and not whole.headers else []
        groups: dict[Any, list[Expression]] = {}
        only = next(iter(subjects.values()), None)
        for part in whole.parts:
            groups.setdefault(None if part in apart else subjects.get(part, only), []).append(part)
        yield from [whole._replace(parts=tuple(group)) for group in groups.values()] or [whole]

    def _sources_of(self, piece: Piece) -> Sources:
        statement = piece.statement
        if piece.parts:
            own = union(map(self._flow.of, piece.parts))
        elif isinstance(statement, Declaration) and not hides_a_term(statement):
            own = self._flow.of((*statement.type, Token(statement.name)))
            own = Sources(own.parameters, own.values, own.selectors)
        elif isinstance(statement, Command) and statement.words[0].text in (
            "reject",
            "fatal_error",
        ):
            own = Sources()
        else:
            own = self._flow.of_statement(statement)
        return own | self._flow.of_headers(piece.headers)

    def _of_prior(self, piece: Piece, sources: Sources) -> Verdict:
        subjects = union(sources.variates).parameters
        owners = subjects - self._with_own_prior or subjects
        # In `mu ~ normal(y, 1)` beside another prior for mu, the data may be the observations.
        reversed_likelihood = self._measurements(sources) and self._repeats(piece, subjects)
        return Verdict(piece, Role.UNCLEAR if reversed_likelihood else Role.PRIOR, owners)

    def _repeats(self, piece: Piece, subjects: frozenset[str]) -> bool:
        """Whether `piece` gives a second density to something, or several at once."""
        if (name := self._subject(piece)) is None:
            return subjects <= self._with_own_prior
        variate, arguments = _variate_and_arguments(piece)
        loops = any(header[0].text != "if" for header in piece.headers)
        broadcast = any(
            token.text in self._data and not self._data[token.text].is_scalar and after != "["
            for token, after in zip(arguments, [*(t.text for t in arguments[1:]), ""], strict=False)
        )
        if self._parameters[name].is_scalar and (loops or broadcast):
            return True
        rivals = [p for p in self._priors if p is not piece and self._subject(p) == name]
        texts = {written(_variate_and_arguments(p)[0]) for p in rivals if not _is_conditional(p)}
        return bool(texts) and (len(variate) == 1 or bool(texts & {name, written(variate)}))

    def _of_formula(self, piece: Piece, sources: Sources) -> Verdict | None:
        """The verdict on a term that is no density; None if it is plainly likelihood."""
        data, lacking = self._data_of(sources), sources.parameters - self._with_own_prior
        tables = {name for name in data if not self._data[name].is_scalar}
        if data & self._observed:
            return None
        if _is_constraint(piece):
            return None if tables or not sources.parameters else Verdict(piece, Role.LIKELIHOOD)
        if not sources.parameters:
            by_hand = bool(tables or self._with_data)
            return Verdict(piece, Role.LIKELIHOOD if by_hand else Role.UNCLEAR)
        if self._is_a_probability(piece):  # of censoring, or of the range left by truncation
            return None if tables else Verdict(piece, Role.LIKELIHOOD)
        if not data and lacking:
            return Verdict(piece, Role.PRIOR, lacking)
        if data and not self._explicit_likelihood:
            counts_only = not self._measurements(sources)
            if tables or counts_only or not lacking or len(self._with_data) == 1:
                return None if tables else Verdict(piece, Role.LIKELIHOOD)
        if not lacking:
            return None if tables & sources.values else Verdict(piece, Role.UNCLEAR)
        # Data that only pick neighbours, as in an intrinsic autoregression.
        field = not sources.values and not any(self._parameters[n].is_bounded for n in lacking)
        return Verdict(piece, Role.PRIOR if field else Role.UNCLEAR, lacking)

    def _perhaps_given_a_prior(self, likelihood: Piece) -> frozenset[str]:
        """The likes of s in `target += normal_lpdf(y | 0, s) - log(s)`, if it has no prior."""
        parts = [likelihood._replace(parts=(part,)) for part in likelihood.parts]
        sources = [self._sources_of(part) for part in parts if not self._is_a_probability(part)]
        formulas = union(s for s in sources if not s.variates and not self._data_of(s))
        return formulas.parameters - self._stated

    def _is_a_probability(self, piece: Piece) -> bool:
        """Whether every summand is a multiple of a distribution function at a fixed point."""
        return bool(piece.parts) and all(
            any(
                name.text.endswith(("_lcdf", "_lccdf"))
                and not self._flow.of(split(call.inside, "|")[0]).parameters
                for name, call in itertools.pairwise(part)
            )
            for part in piece.parts
        )

    def _is_pure(self, variate: Sources) -> bool:
        """Whether a density is of parameters alone."""
        return bool(variate.parameters) and not self._measurements(variate)

    def _measurements(self, sources: Sources) -> frozenset[str]:
        """The data in the arithmetic, other than single whole numbers, which are mostly sizes."""
        return frozenset(n for n in sources.values if self._data[n].type[0].text != "int")

    def _data_of(self, sources: Sources) -> frozenset[str]:
        """The data, other than the sizes of the parameters themselves."""
        types = (self._parameters[name].type for name in sources.parameters)
        sizes = union(self._flow.of(t.inside) for type in types for t in type if t.text == "[")
        return sources.data - sizes.data

    def _subject(self, piece: Piece) -> str | None:
        """The parameter, if `piece` is a density of it or of its elements as they stand."""
        variate, _ = _variate_and_arguments(piece)
        if len(variate) == 2 and variate[0].text in _RESHAPING:
            variate = variate[1].inside
        plain = variate and all(token.text in ("[", "'") for token in variate[1:])
        return variate[0].text if plain and variate[0].text in self._parameters else None


def _variate_and_arguments(piece: Piece) -> tuple[Expression, Expression]:
    """Those of a `~` statement, or of the first summand that is a call of a density."""
    if isinstance(piece.statement, Tilde):
        return piece.statement.variate, piece.statement.distribution[1].inside
    for part in piece.parts:
        if len(part) == 3 and re.search(r"_lu?pdf$", part[1].text):
            variate, *arguments = split(part[2].inside, "|")
            return variate, sum(arguments, ())
    return (), ()


def _is_conditional(piece: Piece) -> bool:
    return any(header[0].text == "if" for header in piece.headers)


def _is_constraint(piece: Piece) -> bool:
    """Whether `piece` can only let a point pass or rule it out."""
    if piece.parts:
        return _words(piece.parts) == {"+", "negative_infinity", "("}
    if isinstance(piece.statement, Command):
        return not piece.statement.words[0].text.endswith("_lp")
    return isinstance(piece.statement, Declaration)


def _words(expressions: Iterable[Expression]) -> set[str]:
    return {word for expression in expressions for word in words_in(expression)}
