"""Build stacks of layers, and keep the one that best fits draws which none of them has seen."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from darkbayes.bridge.layers.conditional import ConditionalLayer, Wiring
from darkbayes.bridge.layers.fitting import fit_conditional
from darkbayes.bridge.layers.hub_basis import HubBasis
from darkbayes.bridge.layers.layer import Layer, TrainingDraws, ValuedDraws
from darkbayes.bridge.layers.linear import LinearLayer, linear_layers
from darkbayes.bridge.layers.margins import margin_layers
from darkbayes.bridge.layers.proposal import LayeredProposal
from darkbayes.bridge.layers.structure import eliminate, find_hubs, find_neighbours
from darkbayes.bridge.transport import fit_triangular
from darkbayes.core.types import Floats, Ints

#: The most steps in fitting a layer; most stall after five or six.
_STEPS = 10

#: A lean and a rich fit take one function of the hubs for so many draws. The rich one gains
#: fivefold on varying slopes, and loses by its noise where much is left that no function explains.
_LEAN, _RICH = 36, 16

#: The cost of a fit grows with the square of the functions, so long runs are held to these.
_MOST_FUNCTIONS = 96

#: Variances of log(p/q). The first gives an error in log Z near 0.0005 from 4,000 draws, and ends
#: the search. Above the second a rich fit would be noisy, and the fault is likelier correlation.
_GOOD_ENOUGH, _POOR = 0.002, 1.0

#: A series of ever larger stacks is given up when so many in a row are no better.
_MISSES = 3

#: The most layers of margins; Jia and Seljak use ten.
_MOST_MARGINS = 10


def fit_layered(draws: TrainingDraws, valued: ValuedDraws, trial: ValuedDraws) -> LayeredProposal:
    """The best proposal from conditional and linear layers.

    Args:
        draws: The draws to which the layers are fitted.
        valued: Those to which the density of the hubs is fitted.
        trial: Further draws, on which the stacks compete.
    """
    hubs, n = find_hubs(draws), draws.x.shape[1]

    def builder(hubs: Ints, functions: int) -> _Builder:
        return _Builder(
            draws, HubBasis(draws.x, hubs, min(functions, _MOST_FUNCTIONS)), valued, trial
        )

    def score(proposal: LayeredProposal) -> _Score:
        return _Score.of(proposal, trial)

    if draws.gradient is None:
        # Every coefficient adds noise, so a hub has one bend, and must beat having no hubs.
        choices = [hubs, hubs[:0]] if hubs.size else [hubs]
        return min((builder(h, 1 + 2 * len(h)).conditional_first() for h in choices), key=score)
    lean, rich = builder(hubs, n // _LEAN), builder(hubs, n // _RICH)
    found = [lean.conditional_first()]
    variance = score(found[0]).variance
    if _GOOD_ENOUGH < variance <= _POOR and rich.basis.size > lean.basis.size:
        found.append(rich.conditional_first())
    if variance > _GOOD_ENOUGH:
        found.append(lean.linear_first(found[0]))
    return min(found, key=score)


def fit_margins(draws: TrainingDraws, trial: ValuedDraws) -> LayeredProposal:
    """The proposal with the best number of layers of margins."""
    rows = np.arange(len(draws.x))
    layers = itertools.islice(margin_layers(draws.x, draws.effective), _MOST_MARGINS)
    stacks = itertools.accumulate([layer] for layer in layers)
    return _best_in_series((LayeredProposal(rows[:0], rows, None, s) for s in stacks), trial)


class _Score(NamedTuple):
    """How well a proposal fits, from log(p/q) at draws that it has not seen; less is better.

    The mean is the Kullback–Leibler divergence but for a constant, and decides between poor fits.
    Between good ones it is lost in noise, and the log of the variance decides.
    """

    loss: float
    variance: float

    @classmethod
    def of(cls, proposal: LayeredProposal, trial: ValuedDraws) -> _Score:
        log_ratios = trial.log_p - proposal.log_density(trial.x)
        variance = float(np.fmin(log_ratios.var(), np.inf))
        return cls(float(np.fmin(log_ratios.mean() + np.log(variance) / 2, np.inf)), variance)


def _best_in_series(proposals: Iterable[LayeredProposal], trial: ValuedDraws) -> LayeredProposal:
    scored: list[tuple[_Score, int, LayeredProposal]] = []
    for place, proposal in enumerate(proposals):
        scored.append((_Score.of(proposal, trial), place, proposal))
        if place - min(scored)[1] == _MISSES:
            break
    return min(scored)[2]


class _Builder:
    """Builds stacks for one `basis` of functions of the hubs."""

    def __init__(
        self, draws: TrainingDraws, basis: HubBasis, valued: ValuedDraws, trial: ValuedDraws
    ) -> None:
        self._draws, self.basis, self._valued, self._trial = draws, basis, valued, trial
        self._others = np.setdiff1d(np.arange(len(draws.x)), basis.hubs)
        if draws.gradient is None:
            self._sizes = basis.size, basis.linear, 1, 1, 0
        else:
            self._sizes = basis.size, basis.size, basis.linear, 1, 1

    def conditional_first(self) -> LayeredProposal:
        """Each row given the hubs and its neighbours, and then a linear layer if that helps."""
        return self._polished(self._with_neighbours())

    def linear_first(self, rival: LayeredProposal) -> LayeredProposal:
        """For dense correlation, as of a regression's slopes; `rival` if there is none to gain."""
        if not isinstance(rival.layers[-1], LinearLayer):
            return rival
        layers = list(self._with_linear(replace(rival, layers=[])).layers)
        return self._polished([*layers, self._conditional(self._draws.pushed(layers))])

    def _polished(self, layers: list[Layer]) -> LayeredProposal:
        plain = self._completed(layers)
        if _Score.of(plain, self._trial).variance <= _GOOD_ENOUGH:
            return plain
        best = self._with_linear(plain)
        return best if best is plain else self._completed(list(best.layers))

    def _with_neighbours(self) -> list[Layer]:
        alone = self._conditional(self._draws)
        if self._draws.gradient is None:
            return [alone]
        links = find_neighbours(self._draws.pushed([alone]), self._others)
        unlinked = ~np.isin(self._others, list(links))
        wiring = Wiring.without_parents(self._others[unlinked], self.basis, self._sizes)
        layers: list[Layer] = [ConditionalLayer(wiring, alone.coefficients[unlinked])]
        draws = self._draws.pushed([])
        for rows, parents in eliminate(links):
            layers.append(
                fit_conditional(Wiring(rows, parents, self.basis, self._sizes), draws, _STEPS)
            )
            layers[-1].forward(draws.x, draws.gradient)
        return layers

    def _conditional(self, draws: TrainingDraws) -> ConditionalLayer:
        wiring = Wiring.without_parents(self._others, self.basis, self._sizes)
        return fit_conditional(wiring, draws, _STEPS)

    def _with_linear(self, proposal: LayeredProposal) -> LayeredProposal:
        """`proposal` with the linear layer of the best rank at its end, if any beats none."""
        layers = linear_layers(self._draws.pushed(proposal.layers), self._others, self.basis)
        longer = (replace(proposal, layers=[*proposal.layers, layer]) for layer in layers)
        return _best_in_series(itertools.chain([proposal], longer), self._trial)

    def _completed(self, layers: list[Layer]) -> LayeredProposal:
        """The proposal with these layers, and a density of the hubs fitted to what they leave."""
        hubs = self.basis.hubs
        conditional = LayeredProposal(hubs, self._others, None, layers)
        if not hubs.size:
            return conditional
        log_marginal: Floats = self._valued.log_p - conditional.log_density(self._valued.x)
        usable = np.isfinite(log_marginal)
        effective = min(self._draws.effective, usable.sum())
        of_hubs = fit_triangular(self._valued.x[hubs][:, usable], log_marginal[usable], effective)
        return replace(conditional, of_hubs=of_hubs)
