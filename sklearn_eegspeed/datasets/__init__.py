"""Public data sets and the simulator."""

from ._moabb import from_moabb
from ._ofner2017 import load_ofner2017
from ._physionet import load_physionet
from ._simulate import SimulatedTrials, simulate_trials

__all__ = ["SimulatedTrials", "from_moabb", "load_ofner2017", "load_physionet", "simulate_trials"]
