import threading
import time

import pytest

from payment_plans.threads import pool, side_by_side


@pytest.mark.parametrize("workers", [1, 3, 10])
@pytest.mark.parametrize("count", [0, 1, 25])
def test_each_item_is_worked_on_once_and_answered_in_order(count, workers):
    seen = []

    def double(number):
        seen.append(number)
        time.sleep(0.001 * (number % 3))
        return 2 * number

    assert side_by_side(double, range(count), workers) == list(range(0, 2 * count, 2))
    assert sorted(seen) == list(range(count))


def test_as_many_items_wait_together_as_there_are_workers_and_no_more():
    together = threading.Barrier(10, timeout=30)
    threads = side_by_side(lambda _: (together.wait(), threading.get_ident())[1], range(30), 10)
    assert len(set(threads)) == 10


def test_later_batches_use_the_threads_of_earlier_ones():
    together = threading.Barrier(10, timeout=30)
    threads = set()
    for _ in range(50):
        threads.update(
            side_by_side(lambda _: (together.wait(), threading.current_thread())[1], range(10), 10)
        )
    assert len(threads) < 100


@pytest.mark.parametrize("in_the_callers_thread", [True, False])
def test_an_error_waits_for_the_work_under_way_since_lambda_would_freeze_it(in_the_callers_thread):
    caller, together, finished = threading.current_thread(), threading.Barrier(2, timeout=30), []

    def work(item):
        together.wait()
        if (threading.current_thread() is caller) == in_the_callers_thread:
            raise LookupError
        time.sleep(0.05)
        finished.append(item)

    with pytest.raises(LookupError):
        side_by_side(work, "ab", 2)
    assert len(finished) == 1


def test_nothing_goes_on_after_a_thread_could_not_be_started(monkeypatch):
    submit, started = pool.submit, []

    def only_one(task):
        if started:
            raise RuntimeError("can't start new thread")
        started.append(submit(task))
        return started[0]

    monkeypatch.setattr(pool, "submit", only_one)
    with pytest.raises(RuntimeError):
        side_by_side(time.sleep, [0.05] * 10, 3)
    assert started[0].done()
