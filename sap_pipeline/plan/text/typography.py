"""Undo what editors and word processors do to a plan's text. Each line keeps its number."""

import re
import unicodedata

from sap_pipeline.plan.text.decoding import decode

_TAB_WIDTH = 8  # as most editors store indentation that mixes tabs and spaces
# Text in straight quotes is matched first, so that it stays as written.
_STRAIGHT = r"""(?<![^\s\[{(,:=])(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
_CURLY = r"""(?<![^\s\[{(,:=])(?:[“”„](?P<double>[^“”„"\n]*)[“”]|[‘’‚](?P<single>[^‘’'\n]*)[‘’])(?!\w)"""
_QUOTES = re.compile(f"{_STRAIGHT}|{_CURLY}")
_ENDS_VALUE = re.compile(r" *(?:$|[,\]}:#])", re.MULTILINE)
_DASH = re.compile(rf"{_STRAIGHT}|(?P<dash>(?<=[\[,:] )[−–](?=[0-9])|(?<=\[)[−–](?=[0-9]))")


def plan_text(content: bytes) -> tuple[str, tuple[str, ...]]:
    """The plan's text, and notes on what was changed. Raises `UnicodeError`."""
    text, encoding, sure = decode(content)
    if not sure:
        raise UnicodeError
    notes = [f"The text was read as {encoding}."] if encoding else []
    text = unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"))
    for note, repair in (
        ("Tabs were read as spaces.", _without_tabs),
        ("Non-breaking spaces were read as spaces.", lambda text: re.sub("[\u00a0\u202f]", " ", text)),
        ("Invisible characters were skipped.", lambda text: re.sub("[\u200b\ufeff]", "", text)),
        ("Curly quotes were read as straight ones.", lambda text: _QUOTES.sub(_straightened, text)),
        ("Dashes before numbers were read as minus signs.", lambda text: _DASH.sub(_minus, text)),
    ):
        if (repaired := repair(text)) != text:
            text = repaired
            notes.append(note)
    return text, tuple(notes)


def _without_tabs(text: str) -> str:
    """A tab alone between quotes, such as a delimiter, is a value and stays."""
    text = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(_TAB_WIDTH), text)
    return re.sub(r"""(["']\t["'])|\t""", lambda tab: tab[1] or " ", text)


def _straightened(quote: re.Match[str]) -> str:
    """Quotes around a whole value are YAML's. Those within a sentence or an expression stay."""
    inner = quote["double"] if quote["double"] is not None else quote["single"]
    before = quote.string[max(quote.start() - 40, 0) : quote.start()].rstrip(" ")
    if inner is None or not _ENDS_VALUE.match(quote.string, quote.end()) or before[-1:] not in "\n:-[{,":
        return quote[0]
    mark = '"' if quote["double"] is not None else "'"
    return mark + inner.replace("\\", "\\\\" if mark == '"' else "\\") + mark


def _minus(found: re.Match[str]) -> str:
    return "-" if found["dash"] else found[0]
