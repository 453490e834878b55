"""Bytes to text, in whichever encoding they were saved."""

import codecs
import re
from pathlib import Path

from instances.errors import Fault, InputError
from instances.schema.declare import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp932", "gbk", "cp949"]
# Runs of accents, bytes that cp1252 lacks, or symbols inside a word.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x83\x8d\x8f\x90\x9d]|[a-zA-Z][\xa3\xa5\xb3\xb9\xbf][a-zA-Z]")


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(Fault(f"is larger than the limit of {MAX_FILE_BYTES >> 20} MB", path.name))
        if not path.is_file():
            raise InputError(Fault("is not a file", str(path)))
        return path.read_bytes()
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error.strerror}", str(path))) from error


def read_text(path: Path, warnings: list[Fault], code_page: str | None = None) -> str:
    data = read_bytes(path)
    encoding = _unicode_encoding(data) or code_page
    if encoding is None:
        _refuse_damaged_utf8(data, path.name)
        encoding = _likeliest_code_page(data)
        remedy = "save it as UTF-8" + (" or set files.encoding" if path.suffix.lower() != ".toml" else "")
        warnings.append(Fault(f"is not Unicode; read as {encoding}. If names look wrong, {remedy}", path.name))
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        raise InputError(Fault(f"is not text in {encoding}: {error}", path.name)) from error
    if "\0" in text:
        raise InputError(Fault("is not a text file", path.name))
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n")


def read_start(path: Path, size: int) -> str:
    """The first bytes of a file as text, however they are encoded. A file that cannot be read has none."""
    try:
        with path.open("rb") as file:
            data = file.read(size)
    except OSError:
        return ""
    return data.decode(_unicode_encoding(data) or "cp1252", errors="replace").lstrip("\ufeff").replace("\0", "")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _refuse_damaged_utf8(data: bytes, file: str) -> None:
    """Read as a code page, one stray byte would garble every other accent in the file."""
    text = data[: 1 << 22].decode("utf-8", errors="replace")
    if len(re.findall("[\u00a0-\ufffc]", text)) > 2 * text.count("\ufffd") > 0:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(Fault("is UTF-8 but for a stray byte here; mend it, or set files.encoding", file, line))


def _likeliest_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Numbers and English headers say nothing of the code page, and would drown the few words that do.
    words = [word for word in re.split(rb"[\x00-\x3f]+", data[: 1 << 20]) if not word.isascii()]
    sample = b" ".join(words[:2000])
    best = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=0.5).best() if _NOT_WESTERN.search(sample) else None
    return best.encoding if best else "cp1252"
