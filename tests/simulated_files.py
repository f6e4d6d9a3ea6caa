"""Write simulated runs as the files that a user would have."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd

from sklearn_eegspeed.datasets._sim_arm import IMU_SFREQ
from sklearn_eegspeed.datasets._sim_brain import EEG_CHANNELS
from sklearn_eegspeed.datasets._simulate import Experiment

IMU_COLUMNS = [
    *(f"a{axis} (m/s^2)" for axis in "xyz"),
    *(f"g{axis} (rad/s)" for axis in "xyz"),
    *(f"angle_{axis} (deg)" for axis in "xy"),
]


def write_runs(
    folder=".", n_subjects=1, n_runs=3, *, suffix=".edf", labels=None, imu=False, **settings
):
    """Write ``S001R01.edf``, ... and with ``imu`` also ``S001R01_imu.csv``, ...

    ``suffix`` may be ``"_raw.fif"``. Each trial is annotated with its speed, renamed by the dict
    ``labels``. ``settings`` are fields of ``Experiment``. Returns a row a trial: the simulator's
    ``meta`` and the EEG's ``path``.
    """
    defaults = {
        "movements": ("M4",),
        "speeds": ("slow", "fast"),
        "n_repeats": 6,
        "one_speed_per_run": False,
        "tmin": 0.0,
        "duration": 4.0,
        "sfreq": 160.0,
        "effect": 1.5,
        "drift": 1.0,
        "seed": 0,
    }
    experiment = Experiment(**defaults | settings)
    Path(folder).mkdir(parents=True, exist_ok=True)
    metas = []
    for run in experiment.runs(n_subjects, n_runs):
        stem = f"S{run.meta['subject'][0]:03}R{run.meta['run'][0]:02}"
        path = Path(folder) / f"{stem}{suffix}"
        info = mne.create_info(list(EEG_CHANNELS), experiment.sfreq, "eeg")
        raw = mne.io.RawArray(run.eeg[: len(EEG_CHANNELS)], info, verbose="error")
        names = [(labels or {}).get(speed, speed) for speed in run.meta["speed"]]
        raw.set_annotations(mne.Annotations(run.meta["onset"], experiment.duration, names))
        if suffix.endswith(".fif"):
            raw.save(path, verbose="error")
        else:
            raw.export(path, verbose="error")
        if imu:
            table = pd.DataFrame(run.imu.T, columns=IMU_COLUMNS)
            table.insert(0, "time (s)", np.arange(len(table)) / IMU_SFREQ)
            table["trigger"] = run.trigger.astype(int)
            table.to_csv(Path(folder) / f"{stem}_imu.csv", index=False, float_format="%.5f")
        metas.append(run.meta.assign(path=str(path)))
    return pd.concat(metas, ignore_index=True)
