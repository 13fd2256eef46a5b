"""The log IBFs of many data sets at once.

The priors, the nodes, the tolerance and the refinement are those of a single set: the same
`Integrator` does the work. All that is added here is the bookkeeping of which U, and therefore
which prior, each sample belongs to.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from darkbayes.analytic.likelihood import Rotated, samples_of, subsets_of
from darkbayes.analytic.marginals import Integrator
from darkbayes.analytic.stack_spectrum import StackSpectrum, stackable
from darkbayes.core.types import Floats, Ints
from darkbayes.models import RANDOM_EFFECTS
from darkbayes.priors import Priors
from darkbayes.priors.evaluation import evaluate
from darkbayes.priors.propriety import Ends

# The most data sets, and values of their training samples, that share one set of nodes.
_SETS, _VALUES = 256, 2**17


class Axes(NamedTuple):
    """λ and V of U = V diag(λ) Vᵀ; V is None if U is diagonal."""

    eigenvalues: Floats
    vectors: Floats | None


@dataclass(frozen=True)
class Stack:
    """Data sets of one size and one correlation matrix.

    Attributes:
        offsets, uncertainties: x and u, shape (sets, n).
        correlation: The matrix r, if any.
        shared: The decomposition of U, if that is the same for all.
    """

    offsets: Floats
    uncertainties: Floats
    correlation: Floats | None
    shared: Axes | None = None

    def take(self, sets: Ints) -> Stack:
        """Some of the sets."""
        x, u = self.offsets[sets], self.uncertainties[sets]
        return dataclasses.replace(self, offsets=x, uncertainties=u)

    def rotated(self) -> Rotated:
        """Each whole set, in the eigenvectors of its U."""
        if self.shared is None:
            return subsets_of(self, np.arange(self.offsets.shape[1])[None], compiled=True)
        (eigenvalues, vectors), x = self.shared, self.offsets
        ones, values = np.ones_like(x), x
        if vectors is not None:
            ones, values = ones * vectors.sum(axis=0), x @ vectors
        return Rotated(np.tile(eigenvalues, (len(x), 1)), ones, values, compiled=True)


class Batch(NamedTuple):
    """The log IBFs of some sets, shape (sets, training samples), and a bound on their errors."""

    sets: Ints
    log_ibfs: Floats
    error: float


def log_ibfs(
    stack: Stack, priors: Priors, ends: dict[str, Ends], training: Sequence[Ints]
) -> Iterator[Batch]:
    """The log IBFs of every set, for the training samples in the blocks of `training`.

    The sets must have no ties. Those with a like smallest eigenvalue go together, so that one tiny
    uncertainty lengthens the axis of few others.
    """
    whole = stack.rotated()
    order = whole.eigenvalues.min(axis=1).argsort(kind="stable")
    spectra = StackSpectrum.of(stack.uncertainties, whole.eigenvalues, whole.ones)
    if stack.shared is None:
        probe = spectra.take(order[[0, len(order) // 2, -1]])
        priors = {**priors, RANDOM_EFFECTS: stackable(priors[RANDOM_EFFECTS], probe)}
    size = min(_SETS, max(1, _VALUES // sum(rows.size for rows in training)))
    for sets in np.array_split(order, -(-len(order) // size)):
        part = stack.take(sets)
        rotated = Rotated(
            whole.eigenvalues[sets], whole.ones[sets], whole.values[sets], compiled=True
        )
        if stack.shared is None:
            integrator: Integrator = _StackIntegrator(priors, spectra.take(sets), ends)
        else:
            integrator = Integrator(priors, spectra.single(0), ends)
        full = integrator.of(rotated)
        found = [integrator.of(samples_of(part, rows, compiled=True)) for rows in training]
        result = np.hstack([-block.log_ratio.reshape(len(sets), -1) for block in found])
        result += full.log_ratio[:, None]
        yield Batch(sets, result, max(block.error for block in (full, *found)))


class _StackIntegrator(Integrator):
    """For sets that each have their own U. The samples come set by set, equally many from each."""

    spectrum: StackSpectrum

    def _log_prior(self, tau: Floats, rows: Ints | slice, count: int) -> Floats:
        samples = np.arange(*rows.indices(count)) if isinstance(rows, slice) else rows
        owners = samples // (count // len(self.spectrum))
        if len(tau) > 1 or count == len(self.spectrum):
            return self._evaluate(tau, self.spectrum.take(owners))
        distinct, index = np.unique(owners, return_inverse=True)
        return self._evaluate(tau, self.spectrum.take(distinct))[index]

    def _log_prior_by_set(self, tau: Floats) -> Floats:
        return self._evaluate(tau, self.spectrum)

    def _evaluate(self, tau: Floats, spectrum: StackSpectrum) -> Floats:
        nodes = np.broadcast_to(tau, (len(spectrum), tau.shape[1]))
        return evaluate(self.priors[RANDOM_EFFECTS], nodes, spectrum)
