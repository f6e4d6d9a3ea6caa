"""The latency of ``StreamDecoder`` on a real 64-channel recording.

Run ``python -m benchmarks.latency`` with ``EEGSPEED_TEST_DATA`` set. Each method is fitted on two
PhysioNet runs of one person, and the third is replayed in chunks of 50 ms. The latency is the time
that ``push`` takes when its chunk completes a window.
"""

import argparse
import time

import numpy as np
import pandas as pd

from sklearn_eegspeed import (
    StreamDecoder,
    make_decoder,
    make_fbcsp,
    make_swt_csp,
    read_recording,
    read_trials,
)

from ._recordings import MOVE_OR_REST, recordings

METHODS = {"fbcsp": make_fbcsp, "swt_csp": make_swt_csp, "decoder": make_decoder}
CHUNK = 0.05


def replay(decoder, stream, size):
    """The decisions, and the milliseconds of each push that gave one."""
    decisions, latencies = [], []
    for start in range(0, stream.shape[1], size):
        chunk = stream[:, start : start + size].copy()
        before = time.perf_counter()
        new = decoder.push(chunk)
        elapsed = time.perf_counter() - before
        decisions += new
        latencies += [1e3 * elapsed] * len(new)
    return decisions, latencies


def measure(window, step):
    """A row a method. The decisions are checked against those made offline."""
    *training, held_out = recordings("physionet/S001/*.edf")
    trials = read_trials(training, MOVE_OR_REST, 0, window)
    stream = read_recording(held_out).get_data(trials.ch_names)
    rows = {}
    for name, make in METHODS.items():
        model = make(trials.sfreq).fit(trials.X, trials.y)
        decoder = StreamDecoder(trials.sfreq, model, step=step)
        decisions, latencies = replay(decoder, stream, round(CHUNK * trials.sfreq))
        some = decisions[:: max(1, len(decisions) // 100)]
        offline = model.predict(np.stack([stream[:, d.start : d.stop] for d in some]))
        if offline.tolist() != [d.window_label for d in some]:
            raise RuntimeError(f"{name}: the live predictions differ from the offline ones.")
        rows[name] = {
            "channels": len(stream),
            "windows": len(decisions),
            "median_ms": np.median(latencies),
            "p99_ms": np.percentile(latencies, 99),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--window", type=float, default=3.0, help="seconds (default: 3)")
    parser.add_argument("--step", type=float, default=0.1, help="seconds (default: 0.1)")
    args = parser.parse_args()
    print(f"StreamDecoder, a window of {args.window:g} s every {args.step:g} s")
    table = measure(args.window, args.step)
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
