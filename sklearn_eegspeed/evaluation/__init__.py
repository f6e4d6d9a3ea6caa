"""Nested, leak-aware cross-validation of any estimator, with statistics."""

from ._analyses import (
    band_shares,
    channel_weights,
    compare_bands,
    compare_channel_counts,
    compare_wavelets,
)
from ._audit import Audit, audit
from ._evaluate import evaluate
from ._results import Results

__all__ = [
    "Audit",
    "Results",
    "audit",
    "band_shares",
    "channel_weights",
    "compare_bands",
    "compare_channel_counts",
    "compare_wavelets",
    "evaluate",
]
