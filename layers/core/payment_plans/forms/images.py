"""Reads a logo. Its kind is told from its bytes, and only kinds that hold no script are taken."""

import base64
import re
import struct
import zlib

MOST_KB, MOST_PIXELS = 100, 4000
NO_IMAGE = "This is not a PNG, JPEG or GIF image, or it is damaged. Save the logo as one of those."
_JPEG_FRAMES = (0xC0, 0xC1, 0xC2)


def data_url(text: str) -> str:
    """From a data URL, or base64 alone."""
    encoded = "".join(re.sub(r"^\s*data:[^,]{0,100},", "", text).split())
    try:
        image = base64.b64decode(encoded + "=" * (-len(encoded) % 4), altchars="-_", validate=True)
    except ValueError:
        raise ValueError("Must be the image itself, as data:image/png;base64,... and not a link.") from None
    if len(image) > MOST_KB * 1024:
        raise ValueError(f"This file is too large: {-(-len(image) // 1024):,} KB. The limit is {MOST_KB} KB.")
    try:
        kind, (width, height) = _measured(image)
    except (struct.error, IndexError):
        raise ValueError(NO_IMAGE) from None
    if not (width and height):
        raise ValueError(NO_IMAGE)
    if max(width, height) > MOST_PIXELS:
        raise ValueError(f"This image is too large: {width} by {height} pixels. The limit is {MOST_PIXELS}.")
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def _measured(image: bytes) -> tuple[str, tuple[int, ...]]:
    if image.startswith(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR") and b"IDAT" in _png_chunks(image):
        return "png", struct.unpack_from(">II", image, 16)
    if image.startswith((b"GIF87a", b"GIF89a")) and image.endswith(b"\0;"):
        return "gif", struct.unpack_from("<HH", image, 6)
    if image.startswith(b"\xff\xd8\xff"):
        at = 2
        while image[at] == 0xFF and image[at + 1] not in _JPEG_FRAMES:
            at += 2 + struct.unpack_from(">H", image, at + 2)[0]
        if image[at] == 0xFF and b"\xff\xd9" in image[at:]:
            return "jpeg", struct.unpack_from(">HH", image, at + 5)[::-1]
    raise ValueError(NO_IMAGE)


def _png_chunks(image: bytes) -> set[bytes]:
    names: set[bytes] = set()
    at = 8
    while b"IEND" not in names:
        length, name = struct.unpack_from(">I4s", image, at)
        end = at + 8 + length
        if struct.unpack_from(">I", image, end)[0] != zlib.crc32(image[at + 4 : end]):
            raise ValueError(NO_IMAGE)
        names.add(name)
        at = end + 4
    return names
