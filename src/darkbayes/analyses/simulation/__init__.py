"""The simulation study of the paper's section 4: how often is the right model picked?"""

from darkbayes.analyses.simulation.study import simulate

__all__ = ["simulate"]
