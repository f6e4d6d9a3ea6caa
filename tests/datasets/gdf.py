"""Write GDF 1.25 files that are laid out as Ofner et al.'s are described."""

import struct

import numpy as np

SFREQ = 512
EOG = ["eog-l", "eog-m", "eog-r"]
SENSORS = [f"glove{index}" for index in range(32)]
CAP = """
    F3 F1 Fz F2 F4 FFC5h FFC3h FFC1h FFC2h FFC4h FFC6h FC5 FC3 FC1 FCz FC2 FC4 FC6 FTT7h FCC5h
    FCC3h FCC1h FCC2h FCC4h FCC6h FTT8h C5 C3 C1 Cz C2 C4 C6 TTP7h CCP5h CCP3h CCP1h CCP2h CCP4h
    CCP6h TTP8h CP5 CP3 CP1 CPz CP2 CP4 CP6 CPP5h CPP3h CPP1h CPP2h CPP4h CPP6h P3 P1 Pz P2 P4
    PPO1h PPO2h
""".split()  # noqa: SIM905


def write_gdf(path, data, names, samples, codes):
    """float32 values with no unit code, in records of one second, and an event table."""
    count, n_records = len(names), data.shape[1] // SFREQ
    parts = [
        b"GDF 1.25" + b" " * 160 + b"2017010112000000",
        struct.pack("<q44xqIII", 256 * (count + 1), n_records, 1, 1, count),
        b"".join(name.encode().ljust(16) for name in names),
        b" " * (88 * count),  # transducers and units
        np.repeat([-1e6, 1e6], count).astype("<f8").tobytes(),
        np.repeat([-1e6, 1e6], count).astype("<i8").tobytes(),
        b" " * (80 * count),  # filters
        np.repeat([SFREQ, 16], count).astype("<i4").tobytes(),
        bytes(32 * count),
        data.reshape(count, n_records, SFREQ).swapaxes(0, 1).astype("<f4").tobytes(),
        b"\x01" + SFREQ.to_bytes(3, "little") + struct.pack("<I", len(codes)),
        (np.asarray(samples) + 1).astype("<u4").tobytes(),
        np.asarray(codes).astype("<u2").tobytes(),
    ]
    path.write_bytes(b"".join(parts))


def write_ofner_run(folder, subject, run, task="execution", nan_in_trial=None):
    """Seven cues, 3 s apart from 1 s on, with the quirks. Returns the values in µV."""
    numbered = subject == 1 and task == "execution"
    eeg = [f"eeg-{index}" for index in range(61)] if numbered else CAP
    names = eeg + (EOG if run % 2 else EOG[::-1]) + SENSORS
    rng = np.random.default_rng([subject, run, len(task)])
    data = rng.laplace(0, 10, (96, 23 * SFREQ)).astype(np.float32)
    data[[names.index(name) for name in EOG]] += np.c_[[100, 200, 300]]
    data[64:, ::100] = np.nan
    data[:, -50:] = np.nan
    cues = SFREQ * (1 + 3 * np.arange(7))
    if nan_in_trial is not None:
        data[5, cues[nan_in_trial] + 9] = np.nan
    samples, codes = np.c_[cues - 256, cues].ravel(), np.c_[[785] * 7, range(1536, 1543)].ravel()
    write_gdf(folder / f"motor{task}_subject{subject}_run{run}.gdf", data, names, samples, codes)
    return data
