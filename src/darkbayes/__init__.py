"""Birge ratio or random effects? Intrinsic Bayes factors for dark uncertainty.

The names below are the public interface; every submodule but `plots` is private. Each is imported
on first use, so that the analytic route never waits for PyMC, Stan or Matplotlib.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from darkbayes import plots as plots
    from darkbayes.analytic.consensus import consensus as consensus
    from darkbayes.analytic.ibf import intrinsic_bayes_factor as intrinsic_bayes_factor
    from darkbayes.analytic.sensitivity import sensitivity as sensitivity
    from darkbayes.bridge import bridge_sampling as bridge_sampling
    from darkbayes.bridge import compare_models as compare_models
    from darkbayes.crosscheck import cross_check as cross_check
    from darkbayes.engines.own_ibf import mcmc_intrinsic_bayes_factor as mcmc_intrinsic_bayes_factor
    from darkbayes.engines.own_models import pymc_evidence as pymc_evidence
    from darkbayes.engines.own_models import stan_evidence as stan_evidence
    from darkbayes.errors import DarkbayesWarning as DarkbayesWarning
    from darkbayes.errors import InputError as InputError
    from darkbayes.io import read_measurements as read_measurements
    from darkbayes.measurements import Measurements as Measurements
    from darkbayes.priors import Prior as Prior
    from darkbayes.report.files import load_result as load_result
    from darkbayes.simulation import simulate as simulate

_HOMES = {
    "DarkbayesWarning": "errors",
    "InputError": "errors",
    "Measurements": "measurements",
    "Prior": "priors",
    "bridge_sampling": "bridge",
    "compare_models": "bridge",
    "consensus": "analytic.consensus",
    "cross_check": "crosscheck",
    "intrinsic_bayes_factor": "analytic.ibf",
    "load_result": "report.files",
    "mcmc_intrinsic_bayes_factor": "engines.own_ibf",
    "pymc_evidence": "engines.own_models",
    "read_measurements": "io",
    "sensitivity": "analytic.sensitivity",
    "simulate": "simulation",
    "stan_evidence": "engines.own_models",
}

__all__ = [*_HOMES, "plots"]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return importlib.import_module("darkbayes.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'darkbayes' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"darkbayes.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
