"""Text from bytes, in the encodings that editors and spreadsheets save."""

import re

from twin.core.errors import InputError

# The letters and signs that Windows' western and central European code pages write alike, and ² and ³ after an m.
_DOUBTFUL = re.compile(r"[^\0-\x7fäöüßéëáíóúýçâîôÄÖÜÉËÁÍÓÚÝÇÂÎÔ°€µ§±×·\xa0–—‘’“”„…²³]|(?<!m)[²³]|[À-ÿ]{3}")


def decode(content: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, or else Windows-1252."""
    text = _unicode(content)
    return content.decode("cp1252", errors="replace") if text is None else text


def decode_exactly(content: bytes, where: object, *, comment: str | None = None) -> str:
    """The same for a file that has no `encoding` option: where the code page would be a guess, it is refused.

    Lines that start with `comment` may hold anything.
    """
    if (text := _unicode(content)) is not None:
        return text
    text = content.decode("cp1252", errors="replace")
    for number, line in enumerate(text.splitlines(), 1):
        code = re.sub(rf"""{comment}[^"']*$|^\s*{comment}.*""", "", line) if comment else line
        if _DOUBTFUL.search(code):
            problem = "the file is in a Windows code page or another encoding than UTF-8, so its letters are in doubt"
            raise InputError(f"{where}, line {number}", problem, "Save it as UTF-8.")
    return text


def _unicode(content: bytes) -> str | None:
    if content.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        return content.decode("utf-32", errors="replace")
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", errors="replace")
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return None
