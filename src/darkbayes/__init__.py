"""Birge ratio or random effects? Intrinsic Bayes factors for dark uncertainty.

The names below are the public interface; every submodule but `plots` is private. Each is imported
on first use, so that the analytic route never waits for PyMC, Stan or Matplotlib.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from darkbayes import plots as plots
    from darkbayes.analyses.batch import batch as batch
    from darkbayes.analyses.check import cross_check as cross_check
    from darkbayes.analyses.consensus import consensus as consensus
    from darkbayes.analyses.evidence.mcmc_ibf import (
        mcmc_intrinsic_bayes_factor as mcmc_intrinsic_bayes_factor,
    )
    from darkbayes.analyses.evidence.pymc_model import pymc_evidence as pymc_evidence
    from darkbayes.analyses.evidence.stan_program import stan_evidence as stan_evidence
    from darkbayes.analyses.ibf import intrinsic_bayes_factor as intrinsic_bayes_factor
    from darkbayes.analyses.sensitivity import sensitivity as sensitivity
    from darkbayes.analyses.simulation import simulate as simulate
    from darkbayes.bridge import Evidence as Evidence
    from darkbayes.bridge import bridge_sampling as bridge_sampling
    from darkbayes.bridge import compare_models as compare_models
    from darkbayes.core.design import Design as Design
    from darkbayes.core.errors import DarkbayesWarning as DarkbayesWarning
    from darkbayes.core.errors import InputError as InputError
    from darkbayes.core.measurements import Measurements as Measurements
    from darkbayes.io import read_measurements as read_measurements
    from darkbayes.io.sets import read_sets as read_sets
    from darkbayes.models import Model as Model
    from darkbayes.priors import Prior as Prior
    from darkbayes.results import Batch as Batch
    from darkbayes.results import Consensus as Consensus
    from darkbayes.results import CrossCheck as CrossCheck
    from darkbayes.results import IntrinsicBayesFactor as IntrinsicBayesFactor
    from darkbayes.results import Sensitivity as Sensitivity
    from darkbayes.results import Simulation as Simulation
    from darkbayes.results import load_result as load_result

_HOMES = {
    "Batch": "results",
    "Consensus": "results",
    "CrossCheck": "results",
    "DarkbayesWarning": "core.errors",
    "Design": "core.design",
    "Evidence": "bridge",
    "InputError": "core.errors",
    "IntrinsicBayesFactor": "results",
    "Measurements": "core.measurements",
    "Model": "models",
    "Prior": "priors",
    "Sensitivity": "results",
    "Simulation": "results",
    "batch": "analyses.batch",
    "bridge_sampling": "bridge",
    "compare_models": "bridge",
    "consensus": "analyses.consensus",
    "cross_check": "analyses.check",
    "intrinsic_bayes_factor": "analyses.ibf",
    "load_result": "results",
    "mcmc_intrinsic_bayes_factor": "analyses.evidence.mcmc_ibf",
    "pymc_evidence": "analyses.evidence.pymc_model",
    "read_measurements": "io",
    "read_sets": "io.sets",
    "sensitivity": "analyses.sensitivity",
    "simulate": "analyses.simulation",
    "stan_evidence": "analyses.evidence.stan_program",
}

# A type checker sees only the imports above, and so refuses a misspelt name.
if not TYPE_CHECKING:
    __all__ = [*_HOMES, "plots"]

    def __getattr__(name: str) -> Any:
        if name == "plots":
            return importlib.import_module("darkbayes.plots")
        if name not in _HOMES:
            raise AttributeError(f"module 'darkbayes' has no attribute {name!r}")
        home = importlib.import_module(f"darkbayes.{_HOMES[name]}")
        value = globals()[name] = getattr(home, name)
        return value

    def __dir__() -> list[str]:
        return __all__
