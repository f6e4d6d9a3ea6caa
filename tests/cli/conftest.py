import shlex
from types import SimpleNamespace

import pytest

from sklearn_eegspeed.cli import main
from tests.simulated_files import write_runs


@pytest.fixture(scope="session")
def recordings(tmp_path_factory):
    """Two simulated people with three runs each, and the truth about their trials."""
    folder = tmp_path_factory.mktemp("recordings")
    labels = {"slow": "T1", "fast": "T2"}
    return folder, write_runs(folder, 2, 3, labels=labels, imu=True, duration=2.0, effect=2.5)


@pytest.fixture
def eegspeed(tmp_path, monkeypatch, capsys, recordings):
    """Run a command line in an empty folder. ``@`` stands for the folder of recordings."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        words = [word.replace("@", f"{recordings[0]}/") for word in shlex.split(line)]
        found = main(words)
        out, err = capsys.readouterr()
        assert found == status, err
        return SimpleNamespace(out=out, err=err)

    return run
