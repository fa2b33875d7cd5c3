"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import re
import stat
from pathlib import Path

from controller.errors import InputError

MAX_TEXT_BYTES = 10_000_000
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
GARBLED = re.compile(r"[^\x00-\x7f]{3}")
"""What another alphabet's code page looks like when it is read as the Western one."""
_XML = re.compile(r"[\s\ufeff]*<([?]xml|!--|!DOCTYPE|[\w:.-]+(\s+[\w:]+=|>\s*<))")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def too_large(path: Path, limit: int) -> InputError:
    return InputError(
        f"{path} is over the limit of {limit / 1e6:,.0f} MB for such a file. "
        "Check that it is the right one, or split it."
    )


def read_bytes(path: Path, limit: int) -> bytes:
    """A file over `limit` is refused unread. Pipes work too."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Name a file.")
        if status.st_size > limit:
            raise too_large(path, limit)
        with path.open("rb") as file:
            content = file.read() if stat.S_ISREG(status.st_mode) else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > limit:
        raise too_large(path, limit)
    return content


def _detected_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def starts_as_xml(content: bytes) -> bool:
    """Detects XML in any encoding. A web page does not count."""
    head = content[:4000].decode(_detected_encoding(content) or "utf-8", "ignore")
    return bool(_XML.match(head)) and "<html" not in head.casefold()


def _recode(content: bytes, encoding: str, path: Path) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeError:
        raise InputError(
            f"{path} is not valid {encoding} text. It may be cut short: save it again, as UTF-8."
        ) from None
    except LookupError:
        raise InputError(f'"{encoding}" is not an encoding. Name one such as cp1250.') from None


def to_utf8(content: bytes, path: Path, encoding: str | None = None) -> tuple[bytes, bool]:
    """UTF-8 with `\\n` line ends, and whether Windows' Western code page had to be assumed."""
    if content.startswith(codecs.BOM_UTF8):
        encoding = None
    if known := _detected_encoding(content) or encoding:
        content = _recode(content, known, path)
    head = content[:4000]
    if len(_CONTROL.findall(head)) > 2 + len(head) / 20:
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    assumed = False
    if not content.isascii():
        content = content.replace(codecs.BOM_UTF8, b"")
        try:
            content.decode()
        except UnicodeError:
            # Byte by byte, so that a UTF-8 file with one pasted Windows letter survives too.
            content = content.decode(errors="surrogateescape").translate(_WESTERN).encode()
            assumed = True
    for old, new in ((b"\r\r\n", b"\n"), (b"\r\n", b"\n"), (b"\r", b"\n"), (b"\0", b" ")):
        if old[:1] in content:
            content = content.replace(old, new)
    return content.removesuffix(b"\x1a"), assumed


def read_text(path: Path | str) -> str:
    """A small file's text, with `\\n` line ends and no byte-order mark."""
    content, assumed = to_utf8(read_bytes(Path(path), MAX_TEXT_BYTES), Path(path))
    text = content.decode()
    for number, line in enumerate(text.split("\n") if assumed else (), 1):
        if GARBLED.search(line.partition("#")[0]):
            raise InputError(f"{path}, line {number}: unknown code page. Save the file as UTF-8.")
    return text
