"""Posterior draws and a log density in, the evidence and its Monte Carlo error out.

The method, its diagnostics and its measured accuracy are in docs/bridge-method.md.
"""

from darkbayes.bridge.comparison import BayesFactor, ModelComparison, compare_models
from darkbayes.bridge.evidence import Evidence
from darkbayes.bridge.sampling import bridge_sampling

__all__ = ["BayesFactor", "Evidence", "ModelComparison", "bridge_sampling", "compare_models"]
