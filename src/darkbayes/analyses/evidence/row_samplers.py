"""A user's function from rows to a model, as a sampler.

A constant in a prior cancels in m(x) / m(x_ℓ), unless there is one for each row. So the priors of
parameters whose number changes with the rows are normalised in every fit, and no others need be.
"""

from __future__ import annotations

import dataclasses
import functools
import warnings
from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from darkbayes.analyses.evidence.prior_mass import PriorMass, find_prior_mass
from darkbayes.analyses.evidence.stan_program import runnable
from darkbayes.bridge import Evidence
from darkbayes.core.errors import DarkbayesWarning, InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Seed
from darkbayes.engines.choice import standard_sampler
from darkbayes.engines.fits import Rows
from darkbayes.engines.prior_terms import PriorTerms, Role
from darkbayes.engines.protocol import Sampler, SamplerRun, SamplerSettings
from darkbayes.engines.stan.data import read_values
from darkbayes.models import PAPER_MODELS

if TYPE_CHECKING:
    from darkbayes.engines.pymc.runtime import Compiled

_STANDARD = tuple(model.name for model in PAPER_MODELS)

# The PyMC models that this process compiled last, each with its prior once that has been needed.
_COMPILED: deque[tuple[Compiled, Callable[[], PriorTerms]]] = deque(maxlen=8)

# The masses that it found last. Most training samples share one.
_MASSES: deque[tuple[Hashable, PriorMass]] = deque(maxlen=8)

# The training samples whose parameters are compared with those of the whole sample beforehand.
_TRIALS = 4

_IF_IMPROPER = (
    "It has more elements for more rows, so that does not cancel. Give it a proper prior."
)


class RowModel(NamedTuple):
    """A model that is ready to be fitted, and what was found about its prior for all rows."""

    sampler: Sampler
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def row_model(
    name: str, model: Any, data: Measurements | int, training: Sequence[Rows], *, normalise: bool
) -> RowModel:
    """`model` as a sampler, after a trial on all rows and on a few of the `training` samples."""
    size, n = len(training[0]), data.n if isinstance(data, Measurements) else data
    is_standard = isinstance(model, str) and model in _STANDARD
    if is_standard and isinstance(data, Measurements) and size > 1:
        return RowModel(standard_sampler(model, data))
    if not callable(model):
        raise InputError(
            f"The model {name} must be a function of the rows; or, with Measurements and a "
            f"training size of at least 2, {' or '.join(map(repr, _STANDARD))}."
        )
    sampler = _OwnSampler(model, _setup(name, model, size))
    if not normalise:
        return RowModel(sampler)
    trials = [_sizes(model(list(rows))) for rows in training[:: -(-len(training) // _TRIALS)]]
    sizes = _sizes(whole := model(list(range(n))))
    varying = frozenset().union(*(_differing(sizes, trial) for trial in trials))
    mass = _mass(_prior_of(whole), varying) if varying else PriorMass(())
    if doubts := tuple(mass.doubts(_IF_IMPROPER)):
        return RowModel(sampler, doubts)
    sampler = dataclasses.replace(sampler, whole_sizes=sizes, varying=varying)
    return RowModel(sampler, notes=tuple(mass.divisions()))


def _setup(name: str, build: Callable[[list[int]], Any], size: int) -> Hashable:
    """Names the compilation that the model needs, if it is of a kind that can be used."""
    first = build(list(range(size)))
    if isinstance(first, tuple) and len(first) == 2:
        runnable(first[0])
        return None
    if not hasattr(first, "free_RVs"):
        raise InputError(
            f"The function for {name} returned {type(first).__name__}. It must return a "
            "pymc.Model, or a tuple of a Stan program and its data."
        )
    from darkbayes.engines.pymc.structure import Structure

    if not Structure.of(first).matches(Structure.of(build(list(range(1, size + 1))))):
        warnings.warn(
            f"The model {name} must be compiled anew for every training sample, which is slow. "
            "Put whatever depends on the rows in pm.Data.",
            DarkbayesWarning,
            stacklevel=5,
        )
    return name


@dataclass(frozen=True, kw_only=True)
class _NormalisedRun(SamplerRun):
    mass: PriorMass

    def evidence(self, rng: Seed, **options: Any) -> Evidence:
        return self.mass.divided_out_of(super().evidence(rng, **options))


@dataclass(frozen=True)
class _OwnSampler:
    """Normalises the priors of `varying`, unless `whole_sizes`, those for all rows, are None."""

    build: Callable[[list[int]], Any]
    setup: Hashable
    whole_sizes: dict[str, int] | None = None
    varying: frozenset[str] = frozenset()

    def __call__(self, rows: Rows, settings: SamplerSettings) -> SamplerRun:
        model = self.build(list(rows))
        if isinstance(model, tuple):
            from darkbayes.engines.stan.runtime import sample

            run = sample(runnable(model[0]), model[1], settings)
            prior: Callable[[], PriorTerms] = functools.partial(_prior_of, model)
        else:
            from darkbayes.engines.pymc.structure import data_of

            compiled, prior = _compiled(model)
            run = compiled.sample(data_of(model), settings)
        if self.whole_sizes is None:
            return run
        if _differing(self.whole_sizes, run.log_density.sizes) - self.varying:
            mass = PriorMass.unknown("their number changes for a few training samples only")
        else:
            mass = _mass(prior(), self.varying) if self.varying else PriorMass(())
        return _NormalisedRun(**vars(run), mass=mass)


def _compiled(model: Any) -> tuple[Compiled, Callable[[], PriorTerms]]:
    from darkbayes.engines.pymc.prior_terms import PyMCPriorTerms
    from darkbayes.engines.pymc.runtime import Compiled

    if (found := next((pair for pair in _COMPILED if pair[0].serves(model)), None)) is None:
        compiled = Compiled(model)
        _COMPILED.appendleft(
            found := (compiled, functools.cache(lambda: PyMCPriorTerms(compiled.density)))
        )
    return found


def _sizes(model: Any) -> dict[str, int]:
    """The number of unconstrained coordinates of each parameter."""
    if isinstance(model, tuple):
        from darkbayes.engines.stan.runtime import density_of

        return dict(density_of(runnable(model[0]), model[1]).sizes)
    from darkbayes.engines.pymc.runtime import Density

    return Density(model).sizes


def _differing(first: Mapping[str, int], second: Mapping[str, int]) -> frozenset[str]:
    return frozenset(name for name, _ in first.items() ^ second.items())


def _prior_of(model: Any) -> PriorTerms:
    if isinstance(model, tuple):
        from darkbayes.engines.stan.prior_terms import StanPriorTerms

        return StanPriorTerms(runnable(model[0]), read_values(model[1]))
    from darkbayes.engines.pymc.prior_terms import PyMCPriorTerms
    from darkbayes.engines.pymc.runtime import Density

    return PyMCPriorTerms(Density(model))


def _mass(prior: PriorTerms, varying: frozenset[str]) -> PriorMass:
    evaluated = [term for term in prior.terms if not (term.owners and term.role is Role.UNCLEAR)]
    key = prior.fingerprint(list(prior.parameters), evaluated), varying
    if (mass := next((mass for known, mass in _MASSES if known == key), None)) is None:
        _MASSES.appendleft((key, mass := find_prior_mass(prior, only=varying)))
    return mass
