from pathlib import Path

from tests.datasets.gdf import write_ofner_run
from tests.simulated_files import write_runs

if __name__ == "__main__":
    folder = Path("eegmmidb")
    write_runs(folder, n_runs=3, labels={"slow": "T1", "fast": "T2"}, n_repeats=2)
    for written, run in [(3, 11), (2, 7), (1, 3)]:
        (folder / f"S001R{written:02}.edf").rename(folder / f"S001R{run:02}.edf")

    Path("ofner").mkdir()
    write_ofner_run(Path("ofner"), 1, 1)
