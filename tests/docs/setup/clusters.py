"""Let the page run on a machine that already has a Dask scheduler."""

import warnings

warnings.filterwarnings("ignore", r"Port \d+ is already in use")
