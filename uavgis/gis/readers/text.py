"""Bytes to text, in the one place that decides an encoding."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ...core.errors import InputError
from ...core.inputs.layers import MAX_USERS, check_size

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_count(path: Path, marker: bytes) -> None:
    """Refuse a text file with too many records, at the speed of the disk and in little memory."""
    count = 0
    if path.stat().st_size > MAX_USERS:
        with path.open("rb") as file:
            while block := file.read(1 << 22):
                count += block.count(marker)
                check_size(path.name, count - 100)  # headers and titles are no users


def known_encoding(encoding: str) -> str:
    try:
        b"a".decode(encoding, "ignore")
    except LookupError as error:
        raise InputError(f"--encoding {encoding} is unknown. Try utf-8 or cp1252.") from error
    return encoding


def read_text(path: Path, encoding: str | None, warnings: list[str]) -> str:
    """Decode by the file's mark, else as told, else as UTF-8, else as Windows-1252, saying so."""
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    head = data[:200]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(known_encoding(encoding or "utf-8"))
    except UnicodeError as error:
        if encoding is not None or b"\0" in data:
            raise InputError(
                f"{path.name} is not {encoding or 'plain'} text. Check what kind of file it is, "
                "or give its --encoding."
            ) from error
        # Windows reads the five bytes that its code page leaves out as Latin-1 does.
        text = data.decode("latin-1").translate(_WINDOWS_1252)
        example = re.search(r"\w{0,12}[^\x00-\x7f]+\w{0,12}", text)
        warnings.append(
            f"{path.name} is not UTF-8, so it was read as Windows-1252. If "
            f"{example[0] if example else ''!r} looks wrong, give --encoding, "
            "such as cp1250 or cp1251."
        )
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file. Check its extension, or its --encoding.")
    return text.lstrip("\ufeff").rstrip("\x1a")


_WINDOWS_1252 = {
    code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0xA0)
}
