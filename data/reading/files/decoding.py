"""From text in any encoding to UTF-8."""

import codecs
import re
from dataclasses import dataclass

from lifezoo.common.errors import DataError
from lifezoo.common.wording import option, quoted

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TEXT_BYTES = bytes([*range(0x09, 0x0E), *range(0x1A, 0x100)])


def name_the_encoding() -> str:
    """The advice for text that cannot be decoded."""
    return f"Set {option('encoding')} to its code page, such as cp1252, cp1251 or cp932."


@dataclass
class Decoded:
    """Text as UTF-8, with Unix line ends. If `assumed`, only its ASCII characters are sure."""

    utf8: bytes
    assumed: bool


def decode(content: bytes | str, name: str, encoding: str | None) -> Decoded:
    """The text, by its byte-order mark, by `encoding`, as UTF-8, or else as Windows-1252."""
    assumed = False
    if isinstance(content, str):
        if encoding is not None:
            raise DataError(f"{name} is open as text, so {option('encoding')} does not apply.")
        utf8 = content.encode(errors="replace")
    elif known := _marked(content) or encoding or _wide(content):
        utf8 = _transcode(content, name, known)
    elif re.search(rb"\x1b\$[@AB()]", content):
        # Seven-bit Asian text is valid UTF-8, and its characters are made of commas and digits.
        raise DataError(f"{name} is in a code page such as iso2022_jp. Set {option('encoding')}.")
    elif assumed := not _is_utf8(content):
        utf8 = content.decode("cp1252", errors="replace").encode()
    else:
        utf8 = content
    utf8 = utf8.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if control := utf8.translate(None, delete=_TEXT_BYTES):
        row = utf8.count(b"\n", 0, utf8.index(control[:1])) + 1
        raise DataError(
            f"{name} is not a text file: row {row} holds the control character "
            f"{quoted(chr(control[0]))}. Save it as CSV."
        )
    return Decoded(utf8.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a"), assumed)


def _marked(content: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)


def _wide(content: bytes) -> str | None:
    """UTF-16 with no mark, where every other byte of the digits and delimiters is zero."""
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if 8 * abs(even - odd) <= len(start):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def _transcode(content: bytes, name: str, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode(errors="replace")
    except UnicodeDecodeError as error:
        row = content[: error.start].decode(encoding, errors="replace").count("\n") + 1
        remedy = "It is damaged: save it again." if _marked(content) else name_the_encoding()
        raise DataError(f"Row {row} of {name} is not valid {quoted(encoding)}. {remedy}") from None
    except (LookupError, TypeError, ValueError):
        raise DataError(f"Unknown encoding {quoted(encoding)}. {name_the_encoding()}") from None
