"""Decode arm movement and its speed from EEG, and measure it from an IMU, with scikit-learn."""

from ._store import covariance_store
from ._version import __version__
from .bands import FilterBank, WaveletDecomposer
from .datasets import SimulatedTrials, from_moabb, load_ofner2017, load_physionet, simulate_trials
from .evaluation import (
    Audit,
    Results,
    audit,
    band_shares,
    channel_weights,
    compare_bands,
    compare_channel_counts,
    compare_wavelets,
    evaluate,
)
from .features import BandPower, SlowPotentials, Spectrogram, TimeDomainFeatures
from .imu import IMUIntegrator
from .io import IMULog, Trials, pair_imu, read_imu, read_recording, read_trials
from .linear import CalibratedRidge
from .methods import (
    make_decoder,
    make_fbcsp,
    make_spectrogram_vgg,
    make_speed_regressor,
    make_swt_csp,
    make_wavelet_csp,
    make_window_vote,
)
from .nets import Conv1dSpeedNet, SpectrogramVGG
from .online import Decision, StreamDecoder
from .plotting import (
    plot_band_shares,
    plot_bands,
    plot_channel_counts,
    plot_channel_weights,
    plot_confusion,
    plot_imu,
    plot_patterns,
    plot_predictions,
    plot_removed,
    plot_scores,
    plot_scores_by,
    plot_search,
    plot_training,
)
from .preprocessing import (
    SOBI,
    AverageReference,
    BandPass,
    Detrend,
    EOGRemover,
    Notch,
    PickChannels,
    Resample,
)
from .report import imu_tables, write_report
from .selection import ChannelSelector, MutualInfoSelector, WeightedUnion
from .spatial import CSP, Aligner, SPoC, TangentVectors
from .voting import ChannelVoteClassifier, WindowVoteClassifier, predict_windows, window_accuracy

__all__ = [
    "CSP",
    "SOBI",
    "Aligner",
    "Audit",
    "AverageReference",
    "BandPass",
    "BandPower",
    "CalibratedRidge",
    "ChannelSelector",
    "ChannelVoteClassifier",
    "Conv1dSpeedNet",
    "Decision",
    "Detrend",
    "EOGRemover",
    "FilterBank",
    "IMUIntegrator",
    "IMULog",
    "MutualInfoSelector",
    "Notch",
    "PickChannels",
    "Resample",
    "Results",
    "SPoC",
    "SimulatedTrials",
    "SlowPotentials",
    "Spectrogram",
    "SpectrogramVGG",
    "StreamDecoder",
    "TangentVectors",
    "TimeDomainFeatures",
    "Trials",
    "WaveletDecomposer",
    "WeightedUnion",
    "WindowVoteClassifier",
    "__version__",
    "audit",
    "band_shares",
    "channel_weights",
    "compare_bands",
    "compare_channel_counts",
    "compare_wavelets",
    "covariance_store",
    "evaluate",
    "from_moabb",
    "imu_tables",
    "load_ofner2017",
    "load_physionet",
    "make_decoder",
    "make_fbcsp",
    "make_spectrogram_vgg",
    "make_speed_regressor",
    "make_swt_csp",
    "make_wavelet_csp",
    "make_window_vote",
    "pair_imu",
    "plot_band_shares",
    "plot_bands",
    "plot_channel_counts",
    "plot_channel_weights",
    "plot_confusion",
    "plot_imu",
    "plot_patterns",
    "plot_predictions",
    "plot_removed",
    "plot_scores",
    "plot_scores_by",
    "plot_search",
    "plot_training",
    "predict_windows",
    "read_imu",
    "read_recording",
    "read_trials",
    "simulate_trials",
    "window_accuracy",
    "write_report",
]
