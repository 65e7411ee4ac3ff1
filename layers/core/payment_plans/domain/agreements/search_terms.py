"""What a customer is found by, and what a search asks for. Both are spelled the same way, then compared."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.entity import Entity
from payment_plans.domain.ids import bare

MOST_TERMS = 30
"""Each is a row, and they commit with their customer."""
INDEXED_LENGTH = 32
SUMMARY_LENGTH = 180
"""With a term and an id, at four bytes a character, it fits DynamoDB's 1,024 for a sort key."""
_CUT = "*"
# Letters that Unicode does not take apart into a plain letter and an accent.
_PLAIN = str.maketrans(
    {"æ": "ae", "œ": "oe", "þ": "th", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ŧ": "t", "ı": "i"}  # noqa: RUF001
    | dict.fromkeys("’‘ʼʻ`´", "'")  # noqa: RUF001
)


class SearchEntry(Entity):
    """One term of one customer. Its id is `<customer id>/<number>`.

    The term is in no key of the row itself, so writing over the row leaves nothing of it.
    """

    noun = "search entry"

    term: str = ""
    summary: str = ""
    """All the customer's terms, so that a search for several words reads only those who have them all."""

    @property
    def order(self) -> str:
        return f"{place_of(self.term, self.id.partition('/')[0])} {self.summary}"


class Listed(NamedTuple):
    """An entry, as the index gives it."""

    term: str
    customer_id: str
    summary: list[str]

    @classmethod
    def of(cls, order: str) -> "Listed":
        term, customer, *summary = order.split(" ")
        return cls(term, f"cus_{customer}", summary)

    def may_match(self, words: Iterable[str]) -> bool:
        return _CUT in self.summary or matches(self.summary, (word[:INDEXED_LENGTH] for word in words))


class SearchPass(Entity):
    """A pass over a merchant's customers that gives those from before search their entries."""

    noun = "search pass"

    due_at: datetime | None = None
    """None once the pass is over."""
    after: str | None = None

    @property
    def due(self) -> datetime | None:
        return self.due_at


def place_of(term: str, customer_id: str) -> str:
    return f"{term} {bare(customer_id)}"


def terms_of(customer: Customer) -> list[str]:
    """Each runs from the start of a word to the end of its field. Those that matter most come first."""
    email = customer.email or ""
    name, reference = list(_tails(customer.name or "")), list(_tails(customer.reference or ""))
    first = [*name[:1], _spelled(folded(email)), *reference[:1], *_numbers(customer.phone)]
    further = [*name[1:], *reference[1:], *_tails(email.partition("@")[0])]  # Too many share a domain.
    return [term for term in dict.fromkeys((*first, *further)) if term]


def indexed(terms: list[str]) -> list[str]:
    """A term that another starts with needs no entry."""
    short = list(dict.fromkeys(term[:INDEXED_LENGTH] for term in terms))
    return [one for one in short if sum(other.startswith(one) for other in short) == 1][:MOST_TERMS]


def summary_of(terms: list[str]) -> str:
    summary = " ".join(indexed(terms))
    return summary if len(summary) <= SUMMARY_LENGTH and len(indexed(terms)) < MOST_TERMS else _CUT


def readings(typed: str) -> list[list[str]]:
    """The words of a search. A second reading takes a leading 00 or 011 for the + of a phone number."""
    text = re.sub(r"(?<=\d)\s*\(0\)", "", folded(typed).replace("'", ""))  # As in +44 (0)20.
    text = re.sub(r"(?<=\d)[\W_]+(?=\d)", lambda gap: "@" * ("@" in gap[0]), text)
    words = [word for word in dict.fromkeys(map(_spelled, re.split(r"[\s,;]+", text))) if word]
    dialled = [re.sub(r"^(00|011)(?=\d{4,}$)", "", word) for word in words]
    return [words, dialled] if dialled != words else [words] if words else []


def matches(terms: list[str], words: Iterable[str]) -> bool:
    return all(any(term.startswith(word) for term in terms) for word in words)


def folded(text: str) -> str:
    """Lower case, with no accents and nothing invisible."""
    apart = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text.translate(_PLAIN)).casefold())
    kept = (c for c in apart if not unicodedata.combining(c) and unicodedata.category(c) != "Cf")
    return "".join(str(unicodedata.decimal(c, c)) for c in kept).translate(_PLAIN)


def _spelled(text: str) -> str:
    """Any gap between two letters is a hyphen. Beside a digit it is nothing, as people leave it out."""
    marked = "".join(c if c == "@" or _in_word(c) else "-" for c in text)
    return re.sub(r"(?<![^\d@])-|-(?![^\d@])", "", re.sub("-+", "-", marked))


def _in_word(character: str) -> bool:
    return unicodedata.category(character)[0] in "LNM"


def _tails(text: str) -> Iterator[str]:
    """O'Brien is one word, and also two."""
    plain = folded(text)
    for spelling in dict.fromkeys((plain.replace("'", ""), plain)):
        for at, character in enumerate(spelling):
            if _in_word(character) and not (at and _in_word(spelling[at - 1])):
                yield _spelled(spelling[at:])


def _numbers(phone: str | None) -> list[str]:
    """As it is dialled from abroad, from the same country, and from the same town."""
    if not phone:
        return []
    import phonenumbers  # Slow to import.

    number = phonenumbers.parse(phone)
    national = phonenumbers.national_significant_number(number)
    written = phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.NATIONAL)
    local = national[phonenumbers.length_of_national_destination_code(number) :]
    return [re.sub(r"\D", "", form) for form in (phone, national, written, local)]
