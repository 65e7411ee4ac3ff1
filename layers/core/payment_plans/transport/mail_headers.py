"""Names, addresses and subjects in the 7-bit forms that SES takes."""

from base64 import b64encode
from contextlib import suppress
from email.utils import quote

WORD_BYTES = 45
"""Their base64 fits the 75 characters of an encoded word."""
NAME_WORDS = 3


def address(text: str) -> str:
    """With its domain in Punycode. One that has no such form is left for SES to refuse."""
    local, _, domain = text.rpartition("@")
    with suppress(UnicodeError):
        return text if domain.isascii() else f"{local}@{domain.encode('idna').decode()}"
    return text


def mailbox(name: str | None, email: str) -> str:
    if not name:
        return address(email)
    plain = name.isascii() and _stays_text(name)
    shown = f'"{quote(name)}"' if plain else " ".join(_encoded_words(name)[:NAME_WORDS])
    return f"{shown} <{address(email)}>"


def subject(text: str) -> str:
    """SES encodes other characters itself."""
    return text if _stays_text(text) else " ".join(_encoded_words(text))


def _stays_text(text: str) -> bool:
    """A mail reader would decode what looks like an encoded word."""
    return text.isprintable() and "=?" not in text


def _encoded_words(text: str) -> list[str]:
    chunks = [b""]
    for character in text:
        encoded = (character if character.isprintable() else " ").encode()
        if len(chunks[-1]) + len(encoded) > WORD_BYTES:
            chunks.append(b"")
        chunks[-1] += encoded
    return [f"=?utf-8?b?{b64encode(chunk).decode()}?=" for chunk in chunks]
