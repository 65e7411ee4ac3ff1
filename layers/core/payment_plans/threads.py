"""Threads that outlive an invocation. Starting new ones for each batch costs a tenth more CPU time."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

A = TypeVar("A")
R = TypeVar("R")

# It starts a thread only when none is idle. The bound is far past what callers ask for together.
pool = ThreadPoolExecutor(max_workers=512)


def side_by_side(work: Callable[[A], R], items: Sequence[A], workers: int) -> list[R]:
    """The results in order. An error is raised only once no work is under way."""
    waiting, results = list(enumerate(items))[::-1], dict[int, R]()

    def take_turns() -> None:
        while True:
            try:
                position, item = waiting.pop()
            except IndexError:
                return
            results[position] = work(item)

    others = [pool.submit(take_turns) for _ in range(min(workers, len(items)) - 1)]
    try:
        take_turns()
    finally:
        waiting.clear()
        wait(others)
    for other in others:
        other.result()
    return [results[position] for position in range(len(items))]
