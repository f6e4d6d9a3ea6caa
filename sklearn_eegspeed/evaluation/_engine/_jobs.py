"""What a worker runs."""

from __future__ import annotations

from contextlib import nullcontext

from sklearn import config_context

from ..._utils._store import covariance_store
from ..._utils._threads import one_thread
from ._fit import Job, Outcome, fit_fold
from ._plans import Plan
from ._relabelled import fit_relabelled


def run_job(plan: Plan, job: Job) -> Outcome:
    """Do one job, on one thread and under the caller's settings."""
    store = covariance_store.paused() if plan.pauses_store else nullcontext()
    with one_thread(plan.uses_torch), config_context(**plan.config), store:
        return fit_relabelled(plan, job) if job.relabelled else fit_fold(plan, job)
