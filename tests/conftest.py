import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings."""
    folder = os.environ.get("EEGSPEED_TEST_DATA")
    if not folder:
        pytest.skip("EEGSPEED_TEST_DATA does not point at the real recordings")
    return Path(folder).resolve()
