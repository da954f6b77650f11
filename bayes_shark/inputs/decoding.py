"""From the bytes of a text file to its characters."""

import codecs
import re
from itertools import islice

from bayes_shark.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = ("cp1252", "mac_roman", "cp850")
_OTHERS = ["cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp950", "euc_kr", "euc_jp"]
_LOWER = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ"
_UPPER = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜŒ"
_SIGNS = "\xa0°ºª±µ²³×·–—‘’“”€£©"
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f{_LOWER}{_UPPER}{_SIGNS}]|[{_LOWER}{_UPPER}]{{3}}|[a-z][{_UPPER}]"
    r"|[A-Za-z][‘“”—–·][a-z]"
)
_FOREIGN_WORD = re.compile(r"\w{0,20}[^\x00-\x7f]+\w{0,20}")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text of a file, and a note if its encoding had to be inferred."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    notes = []
    if codec := marked or encoding or _unmarked_utf16(data):
        text = _decode_as(data, codec, name)
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError as error:
            _refuse_binary(data[:4096].decode("latin-1"), name)
            line = data.count(b"\n", 0, error.start) + 1
            codec = _code_page(data, f"{name}, line {line}")
            text = _decode_as(data, codec, name)
            example = "".join(_FOREIGN_WORD.findall(text[: error.start + 40])[:1])
            notes.append(
                f"{name} is not UTF-8 and was read as {codec}, which gives {example!r}. "
                "If that is wrong, set `encoding` or save the file as UTF-8."
            )
    # Old DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    _refuse_binary(text if "\x00" in text else text[:4096], name)
    return text, notes


def _refuse_binary(text: str, name: str) -> None:
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{name}, line {line}: the control character {found[0]!r} suggests that this is not "
            "a text table. Save it as CSV or xlsx."
        )


def _decode_as(data: bytes, codec: str, name: str) -> str:
    try:
        return data.decode(codec)
    except LookupError:
        raise InputError(
            f"unknown encoding {codec!r}. Use a name such as 'utf-8', 'cp1252' or 'shift_jis'."
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: the text is not valid {codec}. "
            "Set `encoding` to the file's encoding, or save it as UTF-8."
        ) from None


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes, where: str) -> str:
    """A table has few letters to judge by, so the commonest code pages are tried first."""
    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, 500))[:200_000]
    for codec in _WESTERN:
        if not _NOT_WESTERN.search(sample.decode(codec, errors="replace")):
            return codec
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=["cp1252", *_OTHERS]).best()
    if best is None:
        raise InputError(
            f"{where}: the text is not UTF-8, and its encoding cannot be told. "
            "Set `encoding` (such as 'cp1252' or 'shift_jis'), or save it as UTF-8."
        )
    return best.encoding
