"""Nested, leak-aware cross-validation of any estimator, with statistics."""

from ._audit import Audit, audit
from ._evaluate import evaluate
from ._results import Results

__all__ = ["Audit", "Results", "audit", "evaluate"]
