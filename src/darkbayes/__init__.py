"""Birge ratio or random effects? Intrinsic Bayes factors for dark uncertainty.

The names below are the public interface; every submodule but `plots` is private. Each is imported
on first use, so that the analytic route never waits for PyMC, Stan or Matplotlib.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from darkbayes.analytic.ibf import intrinsic_bayes_factor as intrinsic_bayes_factor
    from darkbayes.bridge import bridge_sampling as bridge_sampling
    from darkbayes.bridge import compare_models as compare_models
    from darkbayes.errors import DarkbayesWarning as DarkbayesWarning
    from darkbayes.errors import InputError as InputError
    from darkbayes.io import read_measurements as read_measurements
    from darkbayes.measurements import Measurements as Measurements
    from darkbayes.priors import Prior as Prior
    from darkbayes.report.files import load_result as load_result

_HOMES = {
    "DarkbayesWarning": "errors",
    "InputError": "errors",
    "Measurements": "measurements",
    "Prior": "priors",
    "bridge_sampling": "bridge",
    "compare_models": "bridge",
    "intrinsic_bayes_factor": "analytic.ibf",
    "load_result": "report.files",
    "read_measurements": "io",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'darkbayes' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"darkbayes.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
