import os
from pathlib import Path

import pytest

from sklearn_eegspeed import read_trials


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings."""
    folder = os.environ.get("EEGSPEED_TEST_DATA")
    if not folder:
        pytest.skip("EEGSPEED_TEST_DATA does not point at the real recordings")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def physionet(real_data):
    """Each person's trials of rest, left and right, on the 21 channels over the motor cortex."""
    events = {"T0": "rest", "T1": "left", "T2": "right"}
    return [
        read_trials(sorted(folder.glob("*.edf")), events, tmin=0, tmax=4, channels=range(21))
        for folder in sorted((real_data / "physionet").glob("S*"))
    ]
