"""The scores of many data sets at once, under the normal models.

The priors, the nodes, the tolerance and the refinement are those of a single set: the same
integrators do the work. All that is added here is the bookkeeping of which U, and therefore which
prior, each sample belongs to.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from darkbayes.analytic.integrator import BoundPrior, Integrator
from darkbayes.analytic.likelihood import Rotated
from darkbayes.analytic.scores import scores_of
from darkbayes.analytic.stack_spectrum import StackSpectrum, stackable
from darkbayes.analytic.subsets import Observations, Subsets, rotated
from darkbayes.core.linalg import eigen
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats, Ints
from darkbayes.priors.evaluation import evaluate

# The most data sets, and values of their training samples, that share one set of nodes. A design
# takes more values, since its contrasts are found anew for each batch.
_SETS, _VALUES, _DESIGN_VALUES = 256, 2**17, 2**21


class SharedAxes(NamedTuple):
    """Axes along which the sets of a stack with one U are independent for every τ.

    Attributes:
        eigenvalues: The variance along each axis at τ = 0.
        column: What the mean adds along each axis.
        vectors: The axes; None if they are the values themselves.
    """

    eigenvalues: Floats
    column: Floats
    vectors: Floats | None

    @classmethod
    def of(cls, data: Measurements) -> SharedAxes:
        """For the U and X of `data`.

        With a design, the axes are n − p contrasts, which do not depend on the coefficients, and
        one empty axis that stands for them all. That changes every marginal by the same factor.
        """
        if data.design is not None:
            columns, u = data.centred.columns, data.uncertainties[:, None]
            contrasts = np.linalg.qr(columns, mode="complete").Q[:, columns.shape[1] :]
            scaled = u * contrasts
            if data.correlation is not None:
                scaled = np.linalg.cholesky(data.correlation).T @ scaled
            _, sizes, turn = np.linalg.svd(scaled, full_matrices=False)
            vectors = np.column_stack([contrasts @ turn.T, np.zeros(data.n)])
            return cls(np.append(sizes, sizes[0]) ** 2, np.append(0 * sizes, 1), vectors)
        if data.correlation is None:
            return cls(data.uncertainties**2, np.ones(data.n), None)
        (eigenvalues,), (vectors,) = eigen(data.covariance[None])
        return cls(eigenvalues, vectors.sum(axis=0), vectors)


@dataclass(frozen=True, kw_only=True)
class Stack(Observations):
    """Data sets of one size and one correlation matrix, with `shared` axes if U is the same.

    `compiled` says whether they are enough to repay loading the kernels.
    """

    shared: SharedAxes | None = None
    compiled: bool = True

    def take(self, sets: Ints | int) -> Stack:
        """Some of the sets."""
        x, u = self.offsets[sets], self.uncertainties[sets]
        return dataclasses.replace(self, offsets=x, uncertainties=u)

    def rotated(self) -> Rotated:
        """Each whole set, along its axes."""
        if self.shared is None:
            return rotated(self, np.arange(self.offsets.shape[1])[None], compiled=self.compiled)
        (eigenvalues, column, vectors), x = self.shared, self.offsets
        return Rotated(
            np.tile(eigenvalues, (len(x), 1)),
            np.tile(column, (len(x), 1))[..., None],
            x if vectors is None else x @ vectors,
            compiled=self.compiled,
        )


class StackScores(NamedTuple):
    """Each model's scores on some sets, shape (sets, training samples), and a bound on any error.

    With a design, all models' scores lack the same term.
    """

    sets: Ints
    scores: dict[str, Floats]
    error: float


def stack_scores(
    stack: Stack, integrators: Mapping[str, Integrator], training: Sequence[Ints]
) -> Iterator[StackScores]:
    """The scores of every set, for the training samples in the blocks of `training`.

    The sets must have no ties. Those with a like smallest eigenvalue go together, so that one tiny
    uncertainty lengthens the axis of few others. If each set has its own U, the priors of
    `integrators` are bound to it.
    """
    whole, every_row = stack.rotated(), np.arange(stack.offsets.shape[1])[None]
    order = whole.eigenvalues.min(axis=1).argsort(kind="stable")
    rebound = {}
    if stack.shared is None:
        spectra = StackSpectrum.of(stack.uncertainties, whole.eigenvalues, whole.columns)
        probe = spectra.take(order[[0, len(order) // 2, -1]])
        terms = {name: i.prior for name, i in integrators.items() if not i.model.tau.is_factor}
        rebound = {name: (stackable(p.prior, probe), p.tails) for name, p in terms.items()}
    values = _VALUES if stack.columns is None else _DESIGN_VALUES
    size = min(_SETS, max(1, values // sum(rows.size for rows in training)))
    for sets in np.array_split(order, -(-len(order) // size)):
        part, bound = stack.take(sets), dict(integrators)
        for name, (prior, tails) in rebound.items():
            own = _PriorOfEachSet(prior, spectra.take(sets), tails)
            bound[name] = dataclasses.replace(integrators[name], prior=own)
        axes = Rotated(
            whole.eigenvalues[sets], whole.columns[sets], whole.values[sets], 1.0, stack.compiled
        )
        batches = [Subsets(part, every_row, axes)]
        batches += [Subsets.of(part, rows, compiled=stack.compiled) for rows in training]
        full, *found = ({name: i.log_marginals(b) for name, i in bound.items()} for b in batches)
        each = [scores_of(full, block) for block in found]
        scores = each[0] if len(each) == 1 else {n: np.hstack([e[n] for e in each]) for n in bound}
        yield StackScores(sets, scores, max(m.error for b in (full, *found) for m in b.values()))


@dataclass(frozen=True)
class _PriorOfEachSet(BoundPrior):
    """For sets that each have their own U. The samples come set by set, equally many from each."""

    spectrum: StackSpectrum

    def log_density(self, tau: Floats) -> Floats:
        return self._evaluate(tau, self.spectrum)

    def of_samples(self, tau: Floats, rows: Ints | slice, count: int) -> Floats:
        samples = np.arange(*rows.indices(count)) if isinstance(rows, slice) else rows
        owners = samples // (count // len(self.spectrum))
        if len(tau) > 1 or count == len(self.spectrum):
            return self._evaluate(tau, self.spectrum.take(owners))
        distinct, index = np.unique(owners, return_inverse=True)
        return self._evaluate(tau, self.spectrum.take(distinct))[index]

    def _evaluate(self, tau: Floats, spectrum: StackSpectrum) -> Floats:
        return evaluate(self.prior, np.broadcast_to(tau, (len(spectrum), tau.shape[1])), spectrum)
