"""Public data sets and the simulator."""

from ._simulate import SimulatedTrials, simulate_trials

__all__ = ["SimulatedTrials", "simulate_trials"]
