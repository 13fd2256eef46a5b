"""The one definition of a model, from which every route works."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats
from darkbayes.models import shape
from darkbayes.models.shape import TauKind
from darkbayes.priors import Prior


class Reported(NamedTuple):
    """Standard uncertainties and their degrees of freedom, as arrays that broadcast together."""

    u: Floats
    dof: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A model of dark uncertainty for independent values.

    Each value x_i differs from the common mean μ by a residual r_i = x_i − μ, whose density
    f(r | u_i, τ) depends on the reported uncertainty u_i and on one parameter τ. With a flat prior
    on μ, the marginal likelihood is

        m(x) = ∫∫ Π_i f(x_i − μ | u_i, τ) π(τ) dμ dτ.

    Pass the model to any analysis as `models=[model]`, or name its file after `--model`.

    Args:
        log_density: `log_density(r, u, tau, xp)` returns log f, element by element and with all
            its constants. `xp` is `numpy` on the analytic route and `pytensor.tensor` in PyMC.
        name: What the JSON calls the model; the function's name by default.
        title: What reports call it; the name by default.
        stan: The body of the Stan function `real log_density(real r, real u, real tau)`, if Stan
            is to check the model too.
        prior: The prior on τ that stands in for "reference". By default that is the reference
            prior of location-scale if τ is a factor, and of random effects if it is a term.

    Whether τ is a factor or a term, and in which unit, is found from the density itself. The
    density must integrate to 1, fall away on both sides of a peak near r = 0, and have a width
    in proportion to τ once τ is large. All that is checked before it is used.

    Example:
        Baker and Jackson's variance u² + τ²u^(2β), here with β = 1/2:

        >>> import darkbayes
        >>> def baker_jackson(r, u, tau, xp):
        ...     variance = u**2 + tau**2 * u
        ...     return -(xp.log(2 * xp.pi * variance) + r**2 / variance) / 2
        >>> data = darkbayes.read_measurements("nist-pcb28")
        >>> result = darkbayes.intrinsic_bayes_factor(data, models=[Model(baker_jackson)])
        >>> list(result.models)
        ['location_scale', 'random_effects', 'baker_jackson']

    References:
        R. D. Baker and D. Jackson, "Meta-analysis inside and outside particle physics: two
        traditions that should converge?", Research Synthesis Methods 4 (2013) 109–124.
    """

    log_density: Callable[[Any, Any, Any, Any], Any]
    _: KW_ONLY
    name: str = ""
    title: str = ""
    stan: str | None = None
    prior: str | Prior = "reference"

    def __post_init__(self) -> None:
        if not callable(self.log_density):
            raise InputError("A Model takes a function log_density(r, u, tau, xp) first.")
        given = str(self.name or getattr(self.log_density, "__name__", "custom"))
        name = re.sub(r"\W+", "_", given, flags=re.ASCII).strip("_")
        if not name:
            raise InputError(
                f"The model {given} needs a name with a Latin letter or a digit in it."
            )
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "title", str(self.title or given.replace("_", " ")))

    def __repr__(self) -> str:
        return f"<Model {self.name}>"

    # What follows is what the two routes ask of a model, and is not part of the public interface.

    @cached_property
    def tau(self) -> TauKind:
        """What τ is."""
        return shape.kind_of_tau(self._at_exact_uncertainties, self.name)

    @property
    def choice(self) -> str | None:
        """The text that chooses this model again, if it is built in."""
        return None

    def evaluate(self, r: Floats, reported: Reported, tau: Floats) -> Floats:
        """log f for arrays that broadcast together."""
        try:
            with np.errstate(all="ignore"):
                result = np.asarray(self.log_density(r, reported.u, tau, np), dtype=float)
            return np.broadcast_to(result, np.broadcast(r, reported.u, tau).shape)
        except Exception as error:
            raise self._failure(error) from error

    def in_pymc(self, r: Any, u: Any, dof: Any, tau: Any, pm: Any, pt: Any) -> Any:
        """log f as a PyTensor graph."""
        try:
            return self.log_density(r, u, tau, pt)
        except Exception as error:
            raise self._failure(error) from error

    def require_sound(self, uncertainties: Floats) -> float:
        """Check the density at these uncertainties, and give `shape.require_sound`'s headroom."""
        return shape.require_sound(self._at_exact_uncertainties, self.name, self.tau, uncertainties)

    def draw(
        self, errors: Floats, reported: Reported, tau: float, rng: np.random.Generator
    ) -> Floats:
        """Residuals at this τ. `errors` are draws from N(0, U), for a model that can use them."""
        return shape.draw(self._at_exact_uncertainties, reported.u, tau, self.tau.unit_power, rng)

    def _at_exact_uncertainties(self, r: Floats, u: Floats, tau: Floats) -> Floats:
        return self.evaluate(r, Reported(u, np.full_like(u, np.inf)), tau)

    def _failure(self, error: Exception) -> InputError:
        return InputError(
            f"The model {self.name} failed with {type(error).__name__}: {error}. Write it as "
            "log_density(r, u, tau, xp), with xp's functions (xp.log, xp.where), as r is an array."
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BuiltinModel(Model):
    """One of ours: symmetric, known to be sound, and written separately for each route.

    Its functions get the uncertainties with their degrees of freedom, as `Reported` in Python and
    as `u` and `dof` in Stan.

    Attributes:
        log_density: `log_density(r, reported, tau, np)`, for the analytic route alone.
        kind: What τ is.
        written: The text that chooses it.
        pymc: `pymc(r, reported, tau, pm, pt)` is the same density in PyMC's own distributions.
        sampler: `sampler(errors, reported, tau, rng)` makes residuals from errors ~ N(0, U).
        difference: `difference(d, first, second, tau)` is the log density of the difference of two
            residuals. That is all that a training pair needs, and saves the integral over μ.
    """

    kind: TauKind
    written: str
    pymc: Callable[[Any, Reported, Any, Any, Any], Any]
    sampler: Callable[[Floats, Reported, float, np.random.Generator], Floats]
    difference: Callable[[Floats, Reported, Reported, Floats], Floats] | None = None

    @property
    def tau(self) -> TauKind:
        return self.kind

    @property
    def choice(self) -> str | None:
        return self.written

    def evaluate(self, r: Floats, reported: Reported, tau: Floats) -> Floats:
        return self.log_density(r, reported, tau, np)

    def in_pymc(self, r: Any, u: Any, dof: Any, tau: Any, pm: Any, pt: Any) -> Any:
        return self.pymc(r, Reported(u, dof), tau, pm, pt)

    def require_sound(self, uncertainties: Floats) -> float:
        return 0.0

    def draw(
        self, errors: Floats, reported: Reported, tau: float, rng: np.random.Generator
    ) -> Floats:
        return self.sampler(errors, reported, tau, rng)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NormalModel(BuiltinModel):
    """x ~ N(Xβ, C), where C has the eigenvectors of U.

    β then integrates out in closed form, so such a model takes correlated values and covariates.

    Attributes:
        variance: `variance(λ, τ)` is the eigenvalue of C that goes with the eigenvalue λ of U.
        with_dof: The model that takes its place when the degrees of freedom are used.
    """

    variance: Callable[[Any, Any], Any]
    with_dof: BuiltinModel

    @classmethod
    def of(
        cls,
        variance: Callable[[Any, Any], Any],
        sampler: Callable[[Floats, Reported, float, np.random.Generator], Floats],
        with_dof: BuiltinModel,
    ) -> NormalModel:
        """The model with this variance, under the name of its form with degrees of freedom."""

        def log_density(r: Floats, reported: Reported, tau: Floats, xp: Any) -> Floats:
            total = variance(reported.u**2, tau)
            return -(np.log(2 * np.pi * total) + r**2 / total) / 2

        def pymc(r: Any, reported: Reported, tau: Any, pm: Any, pt: Any) -> Any:
            return pm.logp(pm.Normal.dist(0, pt.sqrt(variance(reported.u**2, tau))), r)

        return cls(
            log_density,
            name=with_dof.name,
            title=with_dof.title,
            kind=with_dof.kind,
            written=with_dof.written,
            pymc=pymc,
            sampler=sampler,
            variance=variance,
            with_dof=with_dof,
        )
