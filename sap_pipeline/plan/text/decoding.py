"""Bytes to text, for plans and data files."""

import codecs
import re
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF16_LE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16", "UTF-16"),
)
_SAMPLE = 200_000
# Bytes that are not UTF-8 arrive as U+DC80 to U+DCFF.
_STRAY, _VALID = re.compile("[\udc80-\udcff]"), re.compile("[^\0-\x7f\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# Western text has an accent here and there. Whole words of high bytes point to another script.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")


class Decoded(NamedTuple):
    text: str
    encoding: str | None = None  # if it was detected, and is not plain UTF-8
    sure: bool = True  # otherwise `encoding` is a guess, and only the ASCII characters can be trusted


def decode(content: bytes, encoding: str | None = None) -> Decoded:
    """Raises `UnicodeError` if the bytes contradict `encoding` or their own byte-order mark."""
    if encoding:
        return Decoded(content.decode(encoding).lstrip("\ufeff"))
    for mark, codec, name in _MARKS:
        if content.startswith(mark):
            return Decoded(content.decode(codec).lstrip("\ufeff"), name)
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = content[0:2000:2], content[1:2000:2]
    for high, low, codec in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return Decoded(content.decode(codec), "UTF-16")
    try:
        marked = content.startswith(codecs.BOM_UTF8)
        return Decoded(content.decode().lstrip("\ufeff"), "UTF-8 with a byte-order mark" if marked else None)
    except UnicodeDecodeError:
        return _legacy(content)


def _legacy(content: bytes) -> Decoded:
    text = content.decode(errors="surrogateescape")
    if _VALID.subn("", text)[1] >= _STRAY.subn("", text)[1]:  # as when two exports were pasted together
        return Decoded(text.translate(_WESTERN).lstrip("\ufeff"), "UTF-8, with some bytes in Windows-1252")
    western = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if not _OTHER_SCRIPT.search(content):
        return Decoded(western, "Windows-1252")

    from charset_normalizer import from_bytes

    best = from_bytes(content[:_SAMPLE]).best()
    return Decoded(western, best.encoding if best else "windows-1251", sure=False)
