"""What the name of a column says that it holds."""

import re
from dataclasses import dataclass
from functools import lru_cache

from bayes_shark.inputs import vocabulary
from bayes_shark.inputs.names import fold, listed, without_unit
from bayes_shark.inputs.vocabulary import Holds


def _by_word(lists: dict[Holds, str]) -> dict[str, Holds]:
    return {fold(word): holds for holds, text in lists.items() for word in text.split()}


_ANYWHERE, _ALONE = _by_word(vocabulary.ANYWHERE), _by_word(vocabulary.ALONE)
_SYMBOLS = _by_word(vocabulary.SYMBOLS)
_INSIDE = sorted(
    [*vocabulary.STEMS, *(word for word in _ANYWHERE if word[0] >= "\u1100")], key=len, reverse=True
)
_LONGEST_PHRASE = 4
_PER_EFFORT = re.compile(
    r"(?:/|(?:(?<![a-z])(?i:p[eoa]r)|(?<=[a-z])Per))[\W_\d]*"
    r"(?i:unit|effort|hook|set|tow|haul|day|hour|hr|h\b|trip|boat|vessel|km|anzuelo|lance|d[ií]a|jour)"
)
UNITS = {Holds.WEIGHT, Holds.NUMBERS}
_PLAIN = {Holds.FILLER, Holds.TOTAL, *UNITS}
_REMOVALS = {Holds.CATCH, Holds.PART}
_BESIDE_A_SERIES = (Holds.ERROR, Holds.LIMIT)


@dataclass(frozen=True)
class Heading:
    """A column's name, as words and what each says. An unknown word says None."""

    name: str
    words: tuple[tuple[str, Holds | None], ...]

    @property
    def says(self) -> set[Holds | None]:
        return {holds for _, holds in self.words}

    @property
    def stem(self) -> str:
        """The name without its units and any word for a total."""
        return "".join(word for word, holds in self.words if holds not in _PLAIN)

    @property
    def symbol(self) -> Holds | None:
        """What it holds if its name is a symbol, such as F, and not the code of a fleet."""
        return _SYMBOLS.get(fold(without_unit(self.name)))

    @property
    def is_whole_catch(self) -> bool:
        """'Catch' or 'Total landings (t)', which name no fleet."""
        return self._core == {Holds.CATCH}

    @property
    def is_whole_total(self) -> bool:
        """'Total' or 'All fleets', rather than 'Total longline'."""
        rest = {word for word, holds in self.words if holds not in _PLAIN}
        general = {"catch", "catches", "fleets", "gear", "gears", "fisheries", "countries", "year"}
        return Holds.TOTAL in self.says and rest <= general and not self.is_subtotal

    @property
    def is_subtotal(self) -> bool:
        return any(word.startswith(("subtotal", "小計", "小计")) for word, _ in self.words)

    @property
    def is_removal(self) -> bool:
        return bool(self._core & _REMOVALS)

    @property
    def is_fleet(self) -> bool:
        """Whether it names a gear, a flag or a kind of catch, or is a code such as ESP or F3."""
        code = re.fullmatch(r"[A-Z]{2,3}|[A-Za-z]{1,2}[\W_]?\d+.*|[A-Za-z]|\d+", self.name)
        return self.is_removal or Holds.FLEET in self.says or (bool(code) and not self.symbol)

    @property
    def quantity(self) -> Holds | None:
        """What it names other than catch, if anything."""
        named = self._core - _REMOVALS - {Holds.FLEET, Holds.SPECIES}
        # A CV of biomass is first of all a CV, and a biomass index an index.
        order = (*_BESIDE_A_SERIES, *Holds)
        return next((holds for holds in order if holds in named), None)

    @property
    def is_only_quantity(self) -> bool:
        """Whether no word suggests anything else, as one does in 'quota fleet'."""
        return not self._core & {None, Holds.FLEET, *_REMOVALS}

    @property
    def species(self) -> str | None:
        return self.stem if self._core == {Holds.SPECIES} else None

    def is_code_among(self, others: list["Heading"]) -> bool:
        """Among flags in capitals, CI is Côte d'Ivoire and no confidence interval."""
        codes = [other for other in others if re.fullmatch("[A-Z]{2,3}", other.name)]
        plain = [other for other in codes if other.quantity is None]
        return self in codes and self.stem in ("ci", "eur", "nao", "spr", "cap") and bool(plain)

    def describes(self, others: list["Heading"]) -> Holds | None:
        """Whether it is the error or a limit of another column, as 'Japan_cv' is of 'Japan'."""
        for word, _ in self.words:
            if (holds := _ALONE.get(word)) in _BESIDE_A_SERIES:
                rest = "".join(w for w, said in self.words if w != word and said not in _PLAIN)
                if rest and any(other.stem == rest for other in others):
                    return holds
        return None

    @property
    def _core(self) -> set[Holds | None]:
        said = {holds for word, holds in self.words if not word.isdigit()} - _PLAIN
        unknown = [word for word, holds in self.words if holds is None and not word.isdigit()]
        if "cpue" in dict(self.words):  # As in 'catch per set'.
            return said - _REMOVALS
        if self.name == "CT":  # Chinese Taipei, or Connecticut.
            return said
        if unknown and said <= {None, Holds.CATCH} and all(word in _ALONE for word in unknown):
            return said - {None} | {_ALONE[word] for word in unknown}
        return said


@lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    spelt = _PER_EFFORT.sub(" cpue ", re.sub(r"(?<=000)'?s\b|\((m|h|°?C)\)", " ", name))
    spelt = re.sub(r"^[\d.]+ ?%$", "lower", spelt).replace("%", " percent ")
    spelt = re.sub(r"US\$|[$€£¥](?=/|\s?[)\]])", " usd ", spelt)
    spelt = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", spelt)
    parts = [fold(part) for part in re.findall(r"\d+|[^\W\d_]+", spelt)]
    words: list[tuple[str, Holds | None]] = []
    while parts:
        for length in range(min(_LONGEST_PHRASE, len(parts)), 0, -1):
            word = "".join(parts[:length])
            # Initials that happen to spell a short word, as in 'N_O', are not that word.
            if (word in _ANYWHERE or word in _ALONE) and (length == 1 or len(word) > 3):
                break
        parts = parts[length:]
        inside = (stem for stem in _INSIDE if stem in word)
        words.append((word, _ANYWHERE.get(word) or _ANYWHERE.get(next(inside, ""))))
    return Heading(name, tuple(words))


def left_out_note(table: str, what: str, left_out: dict[str, Holds], argument: str) -> str:
    """Which series were left out and why, and how to have them all the same."""
    groups: dict[Holds, list[str]] = {}
    for name, holds in left_out.items():
        groups.setdefault(holds, []).append(name)
    said = "; ".join(
        f"{listed(names)} (taken for {holds.value})" for holds, names in groups.items()
    )
    return f"{table}: {what}: {said}. If that is wrong, list all that you want in `{argument}`."
