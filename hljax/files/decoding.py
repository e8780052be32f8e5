"""From a path or a stream to bytes, and from bytes to text."""

import codecs
import os
import re
import sys
import unicodedata
from typing import IO, Any

from hljax.errors import InputError
from hljax.files.limits import MAX_BYTES, refuse_past
from hljax.files.wording import option

Source = str | os.PathLike[str] | IO[Any]

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF",
    b"{\\rtf": "rich text",
}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f]")
_FULL_WIDTH = re.compile("[\uff01-\uff5e]+")  # as East Asian keyboards type digits and signs
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp850", "mac_roman", "cp932", "gb18030", "cp949", "big5"]


def read_source(source: Source) -> bytes | str:
    """All that the source holds, unless it is past the size limit."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if not isinstance(source, str | os.PathLike):
        return _read_stream(source)
    try:
        with open(os.path.expanduser(source), "rb") as stream:
            refuse_past(MAX_BYTES, os.fstat(stream.fileno()).st_size, "bytes")
            return _read_stream(stream)
    except OSError as error:
        raise InputError(f"Cannot read {os.fspath(source)!r}: {error.strerror}.") from error


def _read_stream(stream: IO[Any]) -> bytes | str:
    if not hasattr(stream, "read"):
        raise InputError(f"Expected a path, '-' or an open file, not {type(stream).__name__}.")
    chunks, size = [], 0
    try:
        while chunk := stream.read(2**20):
            size += len(chunk)
            refuse_past(MAX_BYTES, size, "bytes")
            chunks.append(chunk)
    except UnicodeError as error:
        raise InputError(f"The open file cannot be decoded ({error}). Open it with mode 'rb'.") from error
    return "".join(chunks) if chunks and isinstance(chunks[0], str) else b"".join(chunks)


def decode(content: bytes | str, encoding: str | None, notes: list[str]) -> str:
    """The text, with plain newlines and no byte-order marks."""
    text = content if isinstance(content, str) else _decode_bytes(content, encoding, notes)
    text = text.rstrip("\x1a\0")  # end-of-file marks of DOS programs and loggers
    if "\0" in text:
        raise InputError(
            f"The file is not text. Save it as CSV or xlsx, or name its encoding with {option('encoding', 'utf-16')}."
        )
    if not text.isascii():
        text = _INVISIBLE.sub("", text)
        text = _FULL_WIDTH.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode_bytes(content: bytes, encoding: str | None, notes: list[str]) -> str:
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"The file is {kind}. Save it as plain CSV or xlsx.")
    encoding = encoding or _marked_encoding(content)
    if encoding is None:
        try:
            return content.decode("utf-8")
        except UnicodeDecodeError:
            encoding = _likely_code_page(content)
        notes.append(f"The file is not UTF-8; read it as {encoding}. If names look wrong, give the encoding.")
        # Digits and separators are the same in all these code pages.
        return content.decode(encoding, errors="replace")
    try:
        return content.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        raise InputError(
            f"The file is not valid {encoding} ({error}). Name its encoding, such as {option('encoding', 'cp1252')}."
        ) from error


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each digit.
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _likely_code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    # Rows of digits say nothing about the code page and would drown the few letters that do.
    telling = b"\n".join(line for line in content[: 2**16].splitlines() if not line.isascii())
    if re.search(rb"(?<![\x80-\xbf])[\xc0-\xff][\xe0-\xff]{3}", telling) and not re.search(rb"[\x80-\xa7]", telling):
        return "cp1251"  # A Cyrillic word. No Western one has four accents in a row.
    matches = from_bytes(telling, cp_isolation=_CODE_PAGES)
    best = matches.best()
    # A header is too short to rank close rivals, so the commonest code page wins a tie.
    if best is None or any("cp1252" in m.could_be_from_charset and m.chaos <= best.chaos for m in matches):
        return "cp1252"
    return best.encoding
