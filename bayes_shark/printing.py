"""Printing to a stream that lacks some characters, as redirected output does on Windows."""

import codecs
import sys
import unicodedata

#: The name under which ``_spell`` handles encoding errors.
SPELL = "bayes_shark_spell"
_SYMBOLS = {
    **{"≤": "<=", "≥": ">=", "±": "+/-", "×": "x", "·": "*", "²": "^2", "√": "sqrt", "∞": "inf"},
    **{"−": "-", "–": "-", "—": "-", "…": "...", "λ": "lambda"},
}


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


def _spelt(character: str) -> str:
    """A symbol in ASCII, a Greek letter by name, and anything else as Python escapes it."""
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER "):
        return name.removeprefix("GREEK SMALL LETTER ").lower()
    return character.encode("ascii", "backslashreplace").decode()


codecs.register_error(SPELL, _spell)


def printable(text: str, stream: object = None) -> str:
    """The text, with what the stream (by default standard output) cannot hold spelt out."""
    encoding = getattr(stream or sys.stdout, "encoding", None)
    return text.encode(encoding, SPELL).decode(encoding) if isinstance(encoding, str) else text


def spell_out_on(stream: object) -> None:
    """Make a stream spell out a character that it lacks, where it would have raised an error.

    This is the only way to reach ``print(table)``, whose text pandas makes. A Unicode stream, or
    one that its owner has told what to do, is left alone.
    """
    raises = getattr(stream, "errors", None) in ("strict", "surrogateescape")
    narrow = not str(getattr(stream, "encoding", "utf")).lower().startswith("utf")
    if raises and narrow and hasattr(stream, "reconfigure"):
        stream.reconfigure(errors=SPELL)
