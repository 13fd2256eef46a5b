"""The simulation study of the paper's section 4: how often is the right model picked?"""

from darkbayes.simulation.result import Simulation
from darkbayes.simulation.study import simulate

__all__ = ["Simulation", "simulate"]
