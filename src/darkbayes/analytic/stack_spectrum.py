"""A prior, evaluated for many covariance matrices in one call."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats, Ints
from darkbayes.priors import Prior, Spectrum
from darkbayes.priors.evaluation import evaluate
from darkbayes.priors.spectrum import typical_of


class StackSpectrum(Spectrum):
    """The spectra of many U, whose uncertainties lie between 1e-30 and 1e30.

    τ has shape (sets, nodes), `typical` (sets, 1) and the other arrays (sets, 1, n), so a prior
    written for one U broadcasts. The sums over the eigenvalues are compiled.
    """

    @classmethod
    def of(cls, uncertainties: Floats, eigenvalues: Floats, columns: Floats) -> StackSpectrum:
        """From the standard uncertainties, λ and Vᵀ1, of shapes (sets, n) and (sets, n, 1)."""
        typical = typical_of(uncertainties)[:, None]
        return cls(columns.shape[1], typical, eigenvalues[:, None], columns.mT**2)

    def __len__(self) -> int:
        return len(self.typical)

    def take(self, sets: Ints) -> StackSpectrum:
        """The spectra of some of the sets."""
        return StackSpectrum(self.n, self.typical[sets], self.eigenvalues[sets], self.weights[sets])

    def single(self, index: int) -> Spectrum:
        """The spectrum of one set."""
        typical = self.typical[index].item()
        return Spectrum(self.n, typical, self.eigenvalues[index, 0], self.weights[index, 0])

    def log_trace(self, tau: Any, power: int = 1) -> Any:
        if power not in (1, 2):
            return super().log_trace(tau, power)
        return self._log_sum(np.ones_like(self.weights), tau, squared=power == 2)

    def log_precision(self, tau: Any) -> Any:
        return self._log_sum(self.weights, tau, squared=False)

    def log_det(self, tau: Any) -> Any:
        from darkbayes.analytic import kernels

        return kernels.log_determinants(self.eigenvalues[:, 0], self._for_each_set(tau))

    def _leading(self, entries: Any, tau: Any) -> Any:
        return np.moveaxis(entries, -1, 0)

    def _log_sum(self, weights: Floats, tau: Any, *, squared: bool) -> Floats:
        from darkbayes.analytic import kernels

        nodes = self._for_each_set(tau)
        return np.log(kernels.inverse_sums(self.eigenvalues[:, 0], weights[:, 0], nodes, squared))

    def _for_each_set(self, tau: Any) -> Floats:
        return np.multiply(tau, np.ones((len(self), 1)), order="C")


def stackable(prior: Prior, probe: StackSpectrum) -> Prior:
    """`prior`, if it gives the sets of `probe` together what it gives each alone.

    A user's function may treat `u.typical` as one number, as in `math.log(u.typical)`. It is then
    called once for each set, which is slower and just as exact.
    """

    def one_by_one(tau: Floats, u: Spectrum, xp: Any) -> Floats:
        if not isinstance(u, StackSpectrum):
            return evaluate(prior, tau, u)
        return np.array([evaluate(prior, row, u.single(i)) for i, row in enumerate(tau)])

    tau = np.tile(np.geomspace(1e-4, 1e4, 33).clip(prior.lower, prior.upper), (len(probe), 1))
    alone = one_by_one(tau, probe, np)
    try:
        agree = np.allclose(evaluate(prior, tau, probe), alone, rtol=1e-12, atol=1e-11)
    except InputError:
        agree = False
    return prior if agree else dataclasses.replace(prior, log_density=one_by_one)
