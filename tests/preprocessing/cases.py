from sklearn_eegspeed import AverageReference, BandPass, Detrend, Notch, PickChannels, Resample
from tests.common.case import SFREQ, Case

NAMES = ["Fp1", "C3", "Cz", "C4", "Oz", "EOG"]

CASES = [
    Case(AverageReference(), {}),
    Case(BandPass(SFREQ), {"sfreq": 200, "low": 8, "high": None, "order": 2}),
    Case(Detrend(), {}),
    Case(Notch(SFREQ), {"sfreq": 200, "freq": 60, "width": 5}),
    Case(
        PickChannels(["C3", "C4"], NAMES),
        {"channels": [0, 1], "ch_names": NAMES[::-1]},
        for_sklearn=PickChannels([0]),
    ),
    Case(Resample(SFREQ, 100), {"sfreq": 200, "new_sfreq": 64}),
]
