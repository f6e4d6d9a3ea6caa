from sklearn_eegspeed import BandPower, Spectrogram, TimeDomainFeatures
from tests.common.case import SFREQ, Case

CASES = [
    Case(BandPower(SFREQ), {"sfreq": 100, "bands": [(4, 8)], "log": True}),
    Case(TimeDomainFeatures(), {"features": "waveform_length"}),
    Case(
        Spectrogram(SFREQ, size=24),
        {"sfreq": 100, "size": 16, "duration": 1, "window": 0.25, "high": 30},
        for_sklearn=Spectrogram(SFREQ),
    ),
]
