"""Threads that outlive an invocation. Starting new ones for each batch costs a tenth more CPU time."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

A = TypeVar("A")
R = TypeVar("R")

# It starts a thread only when none is idle. The bound is far past what callers ask for together.
pool = ThreadPoolExecutor(max_workers=512)


def side_by_side(work: Callable[[A], R], items: Sequence[A], workers: int) -> list[R]:
    """The results in order. After an error no item is begun, and it is raised once none is under way."""
    waiting, results = list(enumerate(items))[::-1], dict[int, R]()

    def take_turns() -> None:
        try:
            while turn := _take(waiting):
                results[turn[0]] = work(turn[1])
        finally:
            waiting.clear()

    others: list[Future[None]] = []
    try:
        others.extend(pool.submit(take_turns) for _ in range(min(workers, len(items)) - 1))
        take_turns()
    finally:
        waiting.clear()
        wait(others)
    for other in others:
        other.result()
    return [results[position] for position in range(len(items))]


def _take(waiting: list[A]) -> A | None:
    try:
        return waiting.pop()
    except IndexError:  # Asking first would race the other threads.
        return None
