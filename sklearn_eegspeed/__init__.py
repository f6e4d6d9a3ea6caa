"""Decode arm movement and its speed from EEG, and measure it from an IMU, with scikit-learn."""

# ruff: noqa: F403
from ._store import covariance_store as covariance_store
from ._version import __version__ as __version__
from .bands import *
from .datasets import *
from .evaluation import *
from .features import *
from .imu import *
from .io import *
from .io.imu_logs import *
from .linear import *
from .methods import *
from .nets import *
from .online import *
from .plotting import *
from .preprocessing import *
from .report import *
from .selection import *
from .spatial import *
from .voting import *
