import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_eegspeed import IMULog, imu_tables

from .motion import SFREQ, TIME, move, swing


def make_log(*sizes, trigger=True):
    """Swings of some sizes in m, at 1 Hz: a mean speed of 200 cm/s for each metre."""
    X = np.hstack([move(swing(1), shift=(size, 0, 0), time=TIME[:300]).X[0] for size in sizes])
    falls = np.tile(np.arange(300) < 50, len(sizes)) if trigger else None
    return IMULog(X[:3].T, SFREQ, gyro=X[3:].T, trigger=falls)


def test_each_movement_and_its_mean_over_the_logs():
    speed, angle = imu_tables({"a": make_log(0.1, 0.2), "b": make_log(0.3, 0.4)}, duration=5)
    assert list(speed.index) == [(name, n) for name in ("a", "b", "mean") for n in (1, 2)]
    assert_allclose(speed["speed"], [20, 40, 60, 80, 40, 60], rtol=0.02)
    assert list(angle) == ["max_angle_x", "max_angle_y"]


def test_means_of_groups():
    logs = [make_log(size, trigger=False) for size in (0.1, 0.4, 0.2)]
    speed, _ = imu_tables(logs, groups=["slow", "fast", "slow"])
    assert_allclose(speed.loc[["mean of slow", "mean of fast"], "speed"], [30, 80], rtol=0.02)
    with pytest.raises(ValueError, match="1 labels, but there are 3"):
        imu_tables(logs, groups=["slow"])


def test_unequal_counts_get_no_mean():
    with pytest.warns(UserWarning, match=r"\[1, 2\] movements"):
        speed, _ = imu_tables([make_log(0.1), make_log(0.1, 0.2)], duration=5)
    assert len(speed) == 3


def test_a_warning_names_its_log():
    with pytest.warns(UserWarning, match="hand.csv: .* under 20 Hz"):
        imu_tables(IMULog(np.tile([0, 0, 9.8], (50, 1)), 10, source="hand.csv"))
