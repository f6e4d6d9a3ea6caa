"""Whatever is done to a file, reading it gives data or one line that names the file."""

import random
import warnings

import numpy as np
import pytest

from sklearn_eegspeed import read_recording, read_trials

from .files import as_text, make_raw, mind_monitor, openbci_old, signal_rows, write, write_workbook

N_ROUNDS = 100
RAW = make_raw()
PIECES = [
    *(bytes([byte]) for byte in b"\x00\xff\n\r\t ,;|\"'#%.-e0("),
    *(
        word.encode()
        for word in ("nan", "inf", "1e999", "-1e308", "9" * 400, "True", "µ", "²", "٣")
    ),
    b"\xff\xfe",
    b"sep=\n",
    b"99:99:99",
    b"," * 300,
    b'"' * 51,
    b"1" * 20_000,
]


def mangle(content, rng):
    for _ in range(rng.choice([1, 1, 2, 3, 10])):
        at = rng.randrange(min(len(content), rng.choice([60, 400, 10**6])) + 1)
        end = at + rng.choice([0, 0, 1, 5, 40])
        lines = content.split(b"\n")
        content = rng.choice(
            [
                content[:at] + rng.choice(PIECES) + content[end:],
                content[:at] + rng.randbytes(rng.randrange(8)) + content[end:],
                content.replace(content[at : at + 1] or b"0", rng.choice(PIECES)[:5]),
                content[:at] + content[end + 1 :],
                content[:at],
                content[at:],
                content + content,
                b"\n".join(lines[:1] + rng.sample(lines[1:], len(lines) - 1)),
            ]
        )
    return content


def read_events(path):
    return read_trials(RAW, tmax=1, markers=path)


SAMPLES = {
    "plain.csv": as_text(signal_rows()),
    "european.csv": as_text(signal_rows(), ";", "\r\n").replace(".", ","),
    "bare.txt": as_text((row[:-1] for row in signal_rows()[1:]), " "),
    "openbci.txt": openbci_old(),
    "mind_monitor.csv": mind_monitor(72),
    "events.tsv": "onset\tduration\ttrial_type\n1.5\t1\tleft\n3\tn/a\tright\n5.25\t1\tleft\n",
    "book.xlsx": None,
}


@pytest.mark.parametrize("name", SAMPLES)
def test_data_or_a_clear_error(name, tmp_path):
    path = tmp_path / name
    read = read_events if name == "events.tsv" else read_recording
    if SAMPLES[name] is None:
        content = write_workbook(path, data=signal_rows()).read_bytes()
    else:
        content = SAMPLES[name].encode()
    n_read, messages = 0, {}
    for seed in range(N_ROUNDS):
        write(path, mangle(content, random.Random(seed)))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=UserWarning, module=__name__)
            try:
                result = read(path)
            except ValueError as error:
                messages[seed] = str(error)
            else:
                n_read += 1
                assert np.size(result.X if read is read_events else result.get_data())
    unclear = {
        seed: message
        for seed, message in messages.items()
        if "\n" in message or not any(word in message for word in (name, "recording 0", "trials"))
    }
    assert not unclear
    assert 0 < n_read < N_ROUNDS
