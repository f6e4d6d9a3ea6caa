"""Features of the waveform and its spectrum."""

from ._band_power import BandPower
from ._slow_potentials import SlowPotentials
from ._spectrogram import Spectrogram
from ._time_domain import TimeDomainFeatures

__all__ = ["BandPower", "SlowPotentials", "Spectrogram", "TimeDomainFeatures"]
