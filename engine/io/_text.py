"""Bytes as text, in whatever encoding and with whatever line ends they were saved."""

import codecs
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "\ufeff": "", "\u200b": "", "’": "'"})
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950"]
_SNIFFED = 16_384
_STRAY_CONTROLS = 2


def decode(content: bytes) -> str | None:
    """Text with ``\\n`` line ends and plain digits and signs, or None for binary content.

    >>> decode("−1,5\\r\\n".encode("utf-16"))
    '-1,5\\n'
    """
    encoding = _marked(content)
    if encoding is None and content[:_SNIFFED].rstrip(b"\0").count(0) > _STRAY_CONTROLS:
        return None
    text = content.decode(encoding or _unmarked(content), errors="replace").rstrip("\0\x1a")
    if len(_CONTROL.findall(text[:_SNIFFED])) > _STRAY_CONTROLS:
        return None
    return tidy(text.replace("\r\n", "\n").replace("\r", "\n"))


def tidy(text: str) -> str:
    """Full-width characters, typographic signs and fixed spaces as their plain forms."""
    if text.isascii():
        return text
    # A fixed space between digits groups thousands, and must not become a separator.
    text = re.sub(r"(?<=\d)[\u00a0\u202f\u2009](?=\d{3}(?!\d))", "", text)
    return unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2], content[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and 0 not in low:
            return encoding
    return None


def _unmarked(content: bytes) -> str:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        return _code_page(content[:_SNIFFED])
    return "utf-8"


def _code_page(content: bytes) -> str:
    # Lone accents and µ are too little for statistics, and are nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}|\x83\xca|\xa6\xcc|\xa5\xec", content):
        return "cp1252"
    from charset_normalizer import from_bytes

    worded = b"\n".join(line for line in content.splitlines() if not line.isascii())
    for micro, page in (
        (b"\x83\xcas", "cp932"),
        (b"\xa6\xccs", "gb18030"),
        (b"\xa5\xecs", "cp949"),
    ):
        if micro in worded:
            return page
    best = from_bytes(worded, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
