import multiprocessing
import os
import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from sklearn_eegspeed import FilterBank, covariance_store
from sklearn_eegspeed._utils._blocks import map_blocks
from sklearn_eegspeed._utils._progress import progress_bar
from sklearn_eegspeed._utils._threads import blas_threads, one_thread


def test_overlapping_limits_leave_blas_as_it_was():
    entered, leave = threading.Event(), threading.Event()

    def other():
        with one_thread():
            entered.set()
            leave.wait(30)

    with threadpool_limits(2, "blas"):
        with one_thread():
            (thread := threading.Thread(target=other)).start()
            entered.wait(30)
            while_both_work = blas_threads()
        leave.set()
        thread.join()
        assert (while_both_work, blas_threads()) == (1, 2)


def use_the_store():
    FilterBank(250, output="covariance").transform(np.ones((2, 2, 250)))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_while_another_thread_uses_the_store():
    held = threading.Event()

    def hold():
        with covariance_store._lock:
            held.set()
            threading.Event().wait(0.3)

    threading.Thread(target=hold).start()
    held.wait()
    child = multiprocessing.get_context("fork").Process(target=use_the_store, daemon=True)
    child.start()
    child.join(30)
    child.kill()
    assert child.exitcode == 0


def use_two_threads():
    both = threading.Barrier(2, timeout=20)
    with threadpool_limits(2, "blas"):
        assert sorted(map_blocks(lambda _: both.wait(), 4, 1, 1)) == [0, 0, 1, 1]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_gets_threads_of_its_own():
    use_two_threads()
    child = multiprocessing.get_context("fork").Process(target=use_two_threads, daemon=True)
    child.start()
    child.join(30)
    child.kill()
    assert child.exitcode == 0


def test_a_log_gets_one_update_a_minute(capsys, monkeypatch):
    clock = iter(range(10**6))
    monkeypatch.setattr("tqdm.std.time", lambda: next(clock))
    with progress_bar(600, True) as bar:
        for _ in range(600):
            bar.update()
    assert 5 < capsys.readouterr().err.count("/600") < 15
