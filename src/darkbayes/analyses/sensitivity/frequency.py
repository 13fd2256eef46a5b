"""How often each fitted model gives a log IBF like the one observed.

The average log IBF leans towards one model even when the other made the data, by an amount that
depends on U. So sets with this U are drawn from each model, at the posterior median of its τ, and
analysed as the real one was. This is a parametric bootstrap.
"""

from __future__ import annotations

import zlib

import numpy as np

from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.posterior import JointPosterior
from darkbayes.analytic.stack import SharedAxes, Stack, stack_scores
from darkbayes.core.types import Floats
from darkbayes.models import NO_DARK_UNCERTAINTY, NormalModel
from darkbayes.models.model import Reported
from darkbayes.records.base import ByName
from darkbayes.records.ibf import IbfRecord
from darkbayes.records.sensitivity import AsFar, Frequency

# Each model gives the first number of sets, whose share then has a standard error of at most 0.016.
# Large sets come in fewer, down to the second number, so as to stay within so many values in all.
_SETS, _FEWEST_SETS, _VALUES = 1_000, 200, 40_000
# A larger set is not simulated. Its log IBF is rarely in doubt, and would take minutes.
_LARGEST = 2_000
# A simulated set has at most this many training samples. More would change its average far less
# than that varies from set to set.
_TRAINING_SAMPLES = 200


def frequency_of(marginals: Marginals, ibf: IbfRecord) -> Frequency:
    """The share of each candidate's sets whose average log IBF is at least as far to that side."""
    data, pair = marginals.data, dict(list(marginals.integrators.items())[:2])
    if not all(isinstance(integrator.model, NormalModel) for integrator in pair.values()):
        return _not_computed("with degrees of freedom it takes minutes")
    if data.n > _LARGEST:
        return _not_computed(f"there are more than {_LARGEST:,} values")
    count = min(_SETS, max(_FEWEST_SETS, _VALUES // data.n))
    training = marginals.training_samples(
        ibf.training_size,
        min(_TRAINING_SAMPLES, ibf.training_samples + ibf.improper_training_samples),
        ibf.seed,
        with_ties=True,
    )
    rows, axes, (first, second) = list(training.blocks()), SharedAxes.of(data), pair
    fitted = {
        name: (i.model, float(JointPosterior(i, marginals.whole).tau_quantiles([0.5])[0]))
        for name, i in marginals.integrators.items()
    }
    fitted[NO_DARK_UNCERTAINTY] = pair[first].model, pair[first].model.tau.neutral
    u = np.tile(data.uncertainties, (count, 1))
    dof = marginals.observations.reported.dof
    factor = None if data.correlation is None else np.linalg.cholesky(data.correlation)
    shares = {}
    for name, (model, tau) in fitted.items():
        rng = np.random.default_rng([ibf.seed, zlib.crc32(name.encode())])
        errors = rng.standard_normal(u.shape)
        errors = u * (errors if factor is None else errors @ factor.T)
        stack = Stack(
            offsets=model.draw(errors, Reported(u, dof), tau, rng),
            uncertainties=u,
            correlation=data.correlation,
            columns=marginals.observations.columns,
            shared=axes,
            compiled=False,
        )
        parts = (part.scores for part in stack_scores(stack, pair, rows))
        averages = np.concatenate([(part[second] - part[first]).mean(axis=1) for part in parts])
        shares[name] = _as_far(averages, ibf.average_log_ibf, tau)
    return Frequency(repetitions=count, models=ByName(shares), not_computed=None)


def _as_far(simulated: Floats, observed: float, tau: float) -> AsFar:
    share = float(np.mean(simulated >= observed if observed > 0 else simulated <= observed))
    return AsFar(tau=tau, share=share, mcse=(share * (1 - share) / len(simulated)) ** 0.5)


def _not_computed(reason: str) -> Frequency:
    return Frequency(repetitions=0, models=ByName(), not_computed=reason)
