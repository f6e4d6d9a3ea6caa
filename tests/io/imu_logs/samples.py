"""One simulated recording, to be saved in many ways."""

import numpy as np
from numpy.testing import assert_allclose

from tests.imu.motion import G, move, reach

SFREQ = 50
TIME = np.arange(12 * SFREQ) / SFREQ
_X = move(reach(4, 2), turn=(70, 20, 0), lever=(0, 0.2, 0), time=TIME).X[0]
_NOISE = np.random.default_rng(0).normal(size=(len(TIME), 6))
ACC = _X[:3].T + 0.02 * _NOISE[:, :3]
GYRO = _X[3:].T + 0.002 * _NOISE[:, 3:] + [0.02, -0.01, 0.03]
TRIGGER = 1 - ((TIME >= 3) & (TIME < 7))
SIX = np.hstack([ACC, GYRO])
COUNTS = np.hstack([ACC / G * 16384, np.degrees(GYRO) * 131]).round()


def rows(*columns, separator=",", digits=4):
    table = np.column_stack(columns)
    return [separator.join(f"{x:.{0 if x == round(x) else digits}f}" for x in row) for row in table]


def clock(seconds, digits):
    """Times of day from just before midnight."""
    stamps = np.floor((86395.3 + seconds) * 10**digits) / 10**digits % 86400
    width = 2 + digits + bool(digits)
    return [f"{t // 3600:02.0f}:{t // 60 % 60:02.0f}:{t % 60:0{width}.{digits}f}" for t in stamps]


def assert_recording(log, *, gyro=True, keep=slice(None), rate_tolerance=1e-6):
    assert_allclose(log.acc, ACC[keep], atol=0.01)
    assert_allclose(log.sfreq, SFREQ, rtol=rate_tolerance)
    if gyro:
        assert_allclose(log.gyro, GYRO[keep], atol=0.002)
    else:
        assert log.gyro is None
