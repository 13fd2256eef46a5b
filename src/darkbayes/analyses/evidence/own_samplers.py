"""A user's function from rows to a model, as a sampler."""

from __future__ import annotations

import warnings
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from darkbayes.analyses.evidence.own_models import normalised_program
from darkbayes.core.errors import DarkbayesWarning, InputError
from darkbayes.core.measurements import Measurements
from darkbayes.engines.choice import standard_sampler
from darkbayes.engines.fits import Rows
from darkbayes.engines.protocol import Sampler, SamplerRun, SamplerSettings
from darkbayes.models import PAPER_MODELS

if TYPE_CHECKING:
    from darkbayes.engines.pymc.runtime import Compiled

MODELS = tuple(model.name for model in PAPER_MODELS)

# The PyMC models that this process compiled last.
_COMPILED: deque[Compiled] = deque(maxlen=8)


def own_sampler(name: str, model: Any, data: Measurements | int, size: int) -> Sampler:
    """`model` as a sampler, after a trial on the first `size` rows."""
    if isinstance(model, str) and model in MODELS and isinstance(data, Measurements) and size > 1:
        return standard_sampler(model, data)
    if not callable(model):
        raise InputError(
            f"The model {name} must be a function of the rows; or, with Measurements and a "
            f"training size of at least 2, {' or '.join(map(repr, MODELS))}."
        )
    first = model(list(range(size)))
    if isinstance(first, tuple) and len(first) == 2:
        normalised_program(first[0])
        return _OwnSampler(model, None)
    from darkbayes.engines.pymc.runtime import same_but_for_data

    if not hasattr(first, "free_RVs"):
        raise InputError(
            f"The function for {name} returned {type(first).__name__}. It must return a "
            "pymc.Model, or a tuple of a Stan program and its data."
        )
    if not same_but_for_data(first, model(list(range(1, size + 1)))):
        warnings.warn(
            f"The model {name} must be compiled anew for every training sample, which is slow. "
            "Put whatever depends on the rows in pm.Data.",
            DarkbayesWarning,
            stacklevel=3,
        )
    return _OwnSampler(model, name)


@dataclass(frozen=True)
class _OwnSampler:
    build: Callable[[list[int]], Any]
    setup: Hashable

    def __call__(self, rows: Rows, settings: SamplerSettings) -> SamplerRun:
        model = self.build(list(rows))
        if isinstance(model, tuple):
            from darkbayes.engines.stan import runtime as stan_runtime

            return stan_runtime.sample(normalised_program(model[0]), model[1], settings)
        from darkbayes.engines.pymc.runtime import Compiled, data_of, same_but_for_data

        compiled = next((c for c in _COMPILED if same_but_for_data(c.model, model)), None)
        if compiled is None:
            _COMPILED.appendleft(compiled := Compiled(model))
        return compiled.sample(data_of(model), settings)
