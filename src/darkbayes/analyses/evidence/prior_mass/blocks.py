"""The prior as a product of conditional densities, each of one block of parameters."""

from __future__ import annotations

import graphlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from darkbayes.engines.prior_terms import PriorTerms, Term


class Block(NamedTuple):
    """Parameters that share their terms, in the model's order, and those that they are given."""

    names: tuple[str, ...]
    given: frozenset[str]
    terms: tuple[Term, ...]


def blocks_of(model: PriorTerms, terms: Sequence[Term]) -> list[Block]:
    """The blocks that `terms` make of the parameters, each after all those that it is given.

    A term without owners is a constraint, which ties together all the parameters that it uses.
    """
    groups = [frozenset([name]) for name in model.parameters]
    for term in terms:
        groups = _merged(groups, term.owners or term.uses)
    while True:
        blocks = {group: _block(model, group, terms) for group in groups}
        parents = {group: [g for g in groups if g & block.given] for group, block in blocks.items()}
        try:
            return [blocks[group] for group in graphlib.TopologicalSorter(parents).static_order()]
        except graphlib.CycleError as cycle:  # each is given the other, so they have a joint prior
            groups = _merged(groups, frozenset().union(*cycle.args[1]))


def in_order(model: PriorTerms, names: Iterable[str]) -> tuple[str, ...]:
    """`names` in the order of the model's coordinates."""
    wanted = set(names)
    return tuple(name for name in model.parameters if name in wanted)


def _block(model: PriorTerms, group: frozenset[str], terms: Sequence[Term]) -> Block:
    own = tuple(term for term in terms if (term.owners or term.uses) & group)
    needed = group.union(*(t.uses for t in own), *(model.parameters[name].needs for name in group))
    return Block(in_order(model, group), needed - group, own)


def _merged(groups: list[frozenset[str]], names: frozenset[str]) -> list[frozenset[str]]:
    joined = names.union(*(group for group in groups if group & names))
    return list(dict.fromkeys(joined if group & names else group for group in groups))
