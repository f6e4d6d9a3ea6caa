import pytest

from sklearn_eegspeed import read_imu


@pytest.fixture
def read(tmp_path):
    """Save lines as a file and read it."""

    def read(lines, *args, encoding="utf-8", end="\r\n", **kwargs):
        path = tmp_path / "log.txt"
        path.write_bytes(("\r\n".join(lines) + end).encode(encoding))
        return read_imu(path, *args, **kwargs)

    return read
