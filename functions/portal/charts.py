"""Where the parts of a bar chart go. The macro `bars` in `templates/chart.html` draws it.

Across, everything is in percent, so a chart fits any width and its text keeps its size.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import count
from math import ceil, floor
from typing import NamedTuple

from payment_plans.domain.money import exponent

TOP, BOTTOM, HEIGHT = 10, 170, 196
MOST_STEPS = 4
MOST_LABELS = 6
WIDEST_BAR = 9
_UNITS = ((10**12, "T"), (10**9, "B"), (10**6, "M"), (10**3, "K"), (1, ""))


class Bar(NamedTuple):
    name: str
    """In full, as `Mar 2027`."""
    label: str
    """For the axis, as `Mar`."""
    cents: int
    expected: bool = False
    """It has yet to happen, and is drawn lighter."""


class Drawn(NamedTuple):
    bar: Bar
    x: float
    y: float
    width: float
    height: float
    labelled: bool


class Rule(NamedTuple):
    y: float
    label: str


@dataclass(frozen=True)
class Chart:
    title: str
    currency: str
    bars: list[Drawn]
    rules: list[Rule]
    height: int = HEIGHT


def bar_chart(title: str, currency: str, bars: Sequence[Bar]) -> Chart:
    """The axis starts at 0, and goes below it if a bar does."""
    amounts = [0, *(bar.cents for bar in bars)]
    step = _step(max(amounts) - min(amounts) or 10 ** exponent(currency))
    low = floor(min(amounts) / step)
    high = max(ceil(max(amounts) / step), low + 1)

    def y_of(cents: int) -> float:
        return round(BOTTOM - (cents / step - low) / (high - low) * (BOTTOM - TOP), 1)

    def drawn(number: int, bar: Bar) -> Drawn:
        room = 100 / len(bars)
        width = min(0.7 * room, WIDEST_BAR)
        height = max(abs(y_of(bar.cents) - y_of(0)), 1 if bar.cents else 0)  # No sum is too small to see.
        x, y = (number + 0.5) * room - width / 2, y_of(0) - height * (bar.cents > 0)
        labelled = number % ceil(len(bars) / MOST_LABELS) == 0
        return Drawn(bar, round(x, 2), round(y, 1), round(width, 2), round(height, 1), labelled)

    rules = [Rule(y_of(n * step), _short(n * step, currency)) for n in range(low, high + 1)]
    return Chart(title, currency, [drawn(*each) for each in enumerate(bars)], rules)


def _step(span: int) -> int:
    steps: Iterator[int] = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return next(step for step in steps if step * MOST_STEPS >= span)


def _short(cents: int, currency: str) -> str:
    amount = Decimal(cents).scaleb(-exponent(currency))
    size, unit = next((each for each in _UNITS if abs(amount) >= each[0]), _UNITS[-1])
    return f"{(amount / size).normalize():f}{unit}".replace("-", "\N{MINUS SIGN}")
