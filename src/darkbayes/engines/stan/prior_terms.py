"""The prior of a Stan program, as small Stan programs that each evaluate some of its terms."""

from __future__ import annotations

import functools
import json
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from darkbayes.engines.prior_terms import Differentiable, ParameterLayout, Term
from darkbayes.engines.stan import runtime
from darkbayes.engines.stan.flow import declared
from darkbayes.engines.stan.pieces import Piece, Pieces
from darkbayes.engines.stan.sorting import Sorter
from darkbayes.engines.stan.source import Program
from darkbayes.engines.stan.syntax import (
    Declaration,
    parse,
    written_statement,
)


class StanPriorTerms:
    """The prior of `program` given `data`."""

    def __init__(self, program: Program, data: Mapping[str, Any]) -> None:
        self._program, self._data = program, data
        self._analysis = analysis = _analyse(program.expanded)
        self.terms, self.has_likelihood = list(analysis.piece_of), analysis.has_likelihood
        whole = self._load(list(analysis.parameters), [])
        # The name of the last element, such as "c.2.5", gives the shape.
        last = {element.partition(".")[0]: element for element in whole.model.param_names()}
        self.parameters = {}
        for name, declaration in analysis.parameters.items():
            shape = [1, 1, *map(int, last.get(name, "").split(".")[1:])]
            is_triangle = declaration.base in ("cov_matrix", "cholesky_factor_cov")
            self.parameters[name] = ParameterLayout(
                whole.sizes.get(name, 0),
                declaration.is_bounded,
                analysis.needs[name],
                ordered=shape[-1] if declaration.base == "ordered" else 1,
                triangle=shape[-1] if is_triangle and shape[-1] == shape[-2] else 1,
                bounded_by_observations=name in analysis.bounded_by_observations,
            )

    def density(self, names: Sequence[str], terms: Sequence[Term]) -> Differentiable:
        """The sum of `terms`, with the Jacobians of all `names`."""
        density = self._load(names, terms)
        if names:
            return Differentiable(density.unguarded, density.gradient)
        return Differentiable(lambda x: density.unguarded(np.zeros((len(x), 1))), np.zeros_like)

    def fingerprint(self, names: Sequence[str], terms: Sequence[Term]) -> Hashable:
        """The program for that density, and the data that it reads."""
        code, data = self._extract(names, terms)
        return code, json.dumps(data)

    def _extract(self, names: Sequence[str], terms: Sequence[Term]) -> tuple[str, dict[str, Any]]:
        code, used = self._analysis.pieces.extract(
            names, [self._analysis.piece_of[t] for t in terms]
        )
        return code, {name: value for name, value in self._data.items() if name in used}

    def _load(self, names: Sequence[str], terms: Sequence[Term]) -> runtime.Density:
        code, data = self._extract(names, terms)
        part = Program(code, f"the prior of {self._program.name}", self._program.folder)
        return runtime.load(part, data)


class _Analysis(NamedTuple):
    """All that follows from the text alone, which leaves the sizes of the parameters open."""

    pieces: Pieces
    parameters: dict[str, Declaration]
    needs: dict[str, frozenset[str]]
    piece_of: dict[Term, Piece]
    has_likelihood: bool
    bounded_by_observations: frozenset[str]


@functools.lru_cache(maxsize=16)
def _analyse(code: str) -> _Analysis:
    syntax = parse(code)
    pieces, declarations = Pieces(syntax), declared(syntax, "parameters")
    sorter = Sorter(syntax, pieces)

    def needed(names: Sequence[str], chosen: Sequence[Piece]) -> frozenset[str]:
        return pieces.extract(names, chosen).names.intersection(declarations)

    def is_mixture(piece: Piece) -> bool:
        names = set(pieces.extract([], [piece]).names)
        for function in reversed(syntax.functions):  # which may call those before it
            if function.name in names or re.sub("_lpdf$", "", function.name) in names:
                names.update(re.findall(r"\w+", " ".join(map(written_statement, function.body))))
        return not names.isdisjoint(["log_mix", "log_sum_exp"])

    needs = {name: needed([name], []) - {name} for name in declarations}
    piece_of = {
        Term(f"`{piece.text}`", role, needed([], [piece]), owners, is_mixture(piece)): piece
        for piece, role, owners in sorter.verdicts()
    }
    bounded = frozenset(filter(sorter.is_bounded_by_observations, declarations))
    return _Analysis(pieces, declarations, needs, piece_of, sorter.has_likelihood, bounded)
