"""Features that are computed channel by channel."""

from ._band_power import BandPower
from ._spectrogram import Spectrogram
from ._time_domain import TimeDomainFeatures

__all__ = ["BandPower", "Spectrogram", "TimeDomainFeatures"]
