"""Names of languages, such as `de` and `de-AT`, and the choice among them."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

ENGLISH = "en"
CATALOGUES = Path(__file__).parent / "catalogues"
MOST_WISHES = 20


@cache
def available() -> tuple[str, ...]:
    return ENGLISH, *sorted(path.stem for path in CATALOGUES.glob("*.po"))


def read(text: str) -> str | None:
    match = re.fullmatch(
        "([a-z]{2,3})(?:-([a-z]{4}))?(?:-([a-z]{2}|[0-9]{3}))?", text.lower().replace("_", "-")
    )
    if match is None:
        return None
    language, script, region = match.groups("")
    return "-".join(filter(None, (language, script.title(), region.upper())))


def language_of(tag: str) -> str:
    return tag.partition("-")[0]


def asked_for(accept_language: str) -> list[str]:
    """A browser's wishes, the strongest first."""
    weighed = []
    for wish in accept_language.replace(" ", "").lower().split(",", MOST_WISHES)[:MOST_WISHES]:
        match = re.fullmatch(r"([\w-]+)(?:;q=([01](?:\.[0-9]{0,9})?))?", wish)
        if match and (tag := read(match[1])) and (weight := float(match[2] or 1)):
            weighed.append((weight, tag))
    return [tag for _, tag in sorted(weighed, key=lambda each: -each[0])]


def choose(turned_on: Sequence[str], *wishes: str | None) -> str | None:
    """The first wish whose language is on, or else the first language. None if only `en` is on."""
    if tuple(turned_on) == (ENGLISH,):
        return None
    offered = {language_of(tag): tag for tag in turned_on if language_of(tag) in available()}
    for wish in filter(None, wishes):
        if own := offered.get(language_of(wish)):
            return wish if "-" in wish else own
    return next(iter(offered.values()), None)
