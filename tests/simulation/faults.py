"""What can go wrong, how often, and the count of what did."""

import math
from collections import Counter, defaultdict

from tests.simulation.loop import DAY, HOUR

# The chance at each opportunity. A seed scales each by a factor of its own, as a fault that is
# common can hide the effects of a rare one.
CHANCES = {
    "crash before a write": 0.004,
    "crash after a write": 0.004,
    "crash before a gateway call": 0.015,
    "crash after a gateway call": 0.015,
    "crash before a send": 0.004,
    "crash after a send": 0.004,
    "stall between two requests": 0.005,
    "action racing a handler": 0.02,
    "action while an outcome is unknown": 0.4,
    "two generators at once": 0.02,
    "tick missed": 0.02,
    "message lost": 0.01,
    "message repeated": 0.03,
    "message reordered": 0.03,
    "batch sent in part": 0.02,
    "index lag": 0.01,
    "request throttled": 0.003,
    "unprocessed keys": 0.02,
    "read torn by other writes": 0.02,
    "transaction conflict": 0.015,
    "write's reply lost": 0.003,
    "write repeated by the SDK": 0.005,
    "write repeated while in progress": 0.005,
    "gateway answers 429": 0.01,
    "gateway request lost": 0.01,
    "gateway request lands late": 0.01,
    "gateway reply lost": 0.02,
    "gateway event lost": 0.2,
    "gateway event repeated": 0.15,
    "subscriber error": 0.01,
    "API call repeated": 0.05,
    "API call made twice at once": 0.05,
}
SCALES = (0.2, 1, 1, 2)
OUTAGES = {
    # kind: (the mean gap between two, the lengths to choose from)
    "gateway outage": (25 * DAY, (0.1 * HOUR, 3 * HOUR, 30 * HOUR)),
    "subscriber outage": (40 * DAY, (0.1 * HOUR, HOUR, 5 * HOUR, 20 * HOUR, 90 * HOUR)),
    "stack outage": (40 * DAY, (HOUR, 26 * HOUR, 80 * HOUR)),
    "billing held": (60 * DAY, (0.5 * HOUR,)),
}


class Crash(BaseException):
    """The function is gone: no `except Exception` sees it."""


def injected(error):
    error.injected = True
    return error


class Faults:
    def __init__(self, loop, random, until):
        self.counts, self.until = Counter(), until
        self._loop, self._random = loop, random
        self.chances = {kind: chance * random.choice(SCALES) for kind, chance in CHANCES.items()}
        self._outages = defaultdict(list)

    @property
    def active(self):
        return self._loop.time < self.until

    def strike(self, kind, always=False):
        if self._random.random() >= self.chances[kind] or not (always or self.active):
            return False
        self.counts[kind] += 1
        return True

    def maybe_crash(self, when):
        if self.strike(f"crash {when}"):
            raise Crash

    def some_seconds(self, least, most):
        """Evenly over the orders of magnitude."""
        return math.exp(self._random.uniform(math.log(least), math.log(most)))

    def outage_gap(self, kind):
        return self._random.expovariate(1 / OUTAGES[kind][0])

    def begin_outage(self, kind, of=None):
        """Answers with its length."""
        length = self._random.choice(OUTAGES[kind][1])
        self._outages[kind, of].append((self._loop.time, self._loop.time + length))
        self.counts[kind] += 1
        return length

    def down_for(self, kind, of=None):
        """The seconds left of an outage, or 0."""
        outages = self._outages[kind, of]
        return max(0, outages[-1][1] - self._loop.time) if outages else 0

    def outages(self, kind, of=None):
        return self._outages[kind, of]
