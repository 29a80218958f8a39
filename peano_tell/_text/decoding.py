"""Files in the encodings that editors and spreadsheets save."""

import codecs
import re

from peano_tell._files import StrPath

_MARKS = {  # the longer marks first, since they begin with the shorter
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")


def read_bytes(path: StrPath, megabytes: int) -> bytes:
    with open(path, "rb") as file:
        data = file.read(megabytes * 2**20 + 1)
    if len(data) > megabytes * 2**20:
        raise ValueError(f"{path} is larger than the limit of {megabytes} MB. Use a smaller file.")
    return data


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin letter.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """The text without a byte-order mark. Bytes that are not UTF-8 stay, as escapes that encode back."""
    if (encoding := _wide_encoding(data[:400])) is not None:
        return data.decode(encoding, "replace").lstrip("\ufeff")
    return data.decode("utf-8", "surrogateescape").lstrip("\ufeff")


def has_undecoded_bytes(text: str) -> bool:
    return _UNDECODED.search(text) is not None


def as_western(text: str) -> str:
    """Read what was not UTF-8 as Windows' western code page."""
    return _UNDECODED.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def plain_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def without_colours(text: str) -> str:
    return _COLOUR.sub("", text)


def read_text(path: StrPath, megabytes: int) -> str:
    """Of a file that a person has written, or captured from a terminal. DOS editors end one with Ctrl-Z."""
    return without_colours(plain_newlines(decode(read_bytes(path, megabytes)))).rstrip("\x1a")
