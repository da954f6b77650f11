"""From the text of a formula to its terms, without running any of it.

Each word is replaced by a made-up name, and the result is parsed as Python and held against a fixed
grammar. Its operators cross terms as R's do.
"""

import ast
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NoReturn

from bayes_shark.errors import InputError, unknown_name

MOST_CHARACTERS = 2000
MOST_TERMS = 100
#: Functions that give one number for each set.
POINTWISE = ("log", "log10", "log1p", "sqrt", "abs", "scale", "center")
#: Functions that give several columns or a factor: their arguments, and the defaults of those.
BASES: dict[str, dict[str, Any]] = {
    "factor": {},
    "cut": {"breaks": None},
    "poly": {"degree": 2},
    "bs": {"df": 4, "degree": 3},
    "ns": {"df": 4},
    "cc": {"period": None, "df": 4},
}
_ALIASES = {"C": "factor", "as.factor": "factor", "cr": "ns"}
_TOKEN = re.compile(
    r"\s*(?:`(?P<quoted>[^`]+)`|(?P<name>[^\W\d][\w.]*)(?P<role>\s*[(=])?"
    r"|(?P<number>[0-9]+\.?[0-9]*|\.[0-9]+)|(?P<power>\*\*|\^)|(?P<mark>[-+*/:|(),\[\]]))"
)
_GRAMMAR = (
    "Join columns with +, :, * or /, write a random effect as + (1 | vessel), and put backticks "
    "round a name with spaces or punctuation."
)


@dataclass(frozen=True)
class Atom:
    """A column, through some pointwise functions (innermost first) and then perhaps a basis."""

    column: str
    functions: tuple[str, ...] = ()
    basis: str = ""
    arguments: tuple[Any, ...] = ()

    def __str__(self) -> str:
        text = self.column
        for function in self.functions:
            text = f"{function}({text})"
        if self.basis in ("", "factor"):
            return text
        shown = "".join(f", {item:g}" for item in self.arguments if not isinstance(item, tuple))
        return f"{self.basis}({text}{shown})"


YEAR = Atom("year", basis="factor")
type Product = tuple[Atom, ...]


@dataclass(frozen=True)
class Term:
    """A product of atoms. With a ``group`` it is random: the product varies by that group."""

    atoms: Product
    group: Product = ()

    def __str__(self) -> str:
        product = ":".join(map(str, self.atoms))
        if self.group:
            return f"({product or 1} | {':'.join(map(str, self.group))})"
        return product or "intercept"


def parse(formula: str, resolve: Callable[[Atom], Atom] = lambda atom: atom) -> list[Term]:
    """The terms, fixed and then random. ``resolve`` settles each atom's column and kind."""
    terms: list[Term] = []
    for added, found in _Reader(resolve).summands(formula):
        terms = terms + found if added else [term for term in terms if term not in found]
    return sorted(
        dict.fromkeys(terms), key=lambda term: math.inf if term.group else len(term.atoms)
    )


def _refuse(problem: str) -> NoReturn:
    raise InputError(problem)


class _Reader:
    """Expands a formula, refusing whatever is not in the grammar."""

    def __init__(self, resolve: Callable[[Atom], Atom]) -> None:
        self._resolve = resolve
        self._names: list[str] = []
        self._places: dict[Atom, int] = {YEAR: 0}

    def summands(self, formula: str) -> list[tuple[bool, list[Term]]]:
        """Whether each is added or removed, and its terms."""
        if len(formula) > MOST_CHARACTERS:
            _refuse(f"it is longer than the limit of {MOST_CHARACTERS:,} characters. Shorten it.")
        if "~" in (text := formula.strip().removeprefix("~")).partition("`")[0]:
            _refuse("give only what follows the ~, and name the catch in `catch`.")
        try:
            summands = self._sum(ast.parse(self._as_python(text), mode="eval").body)
        except (SyntaxError, RecursionError, MemoryError):
            _refuse(f"it cannot be read as a formula. {_GRAMMAR}")
        _within_limit(sum(len(terms) for added, terms in summands if added))
        return summands

    def _as_python(self, text: str) -> str:
        """Python's syntax, where ``a ** b`` binds as ``a:b`` does and ``a ** [2]`` is a power."""
        pieces: list[str] = []
        at = 0
        while at < len(text):
            token = _TOKEN.match(text, at)
            if token is None:
                _refuse(f"{text[at:].strip()[0]!r} is not allowed. {_GRAMMAR}")
            at = token.end()
            if name := token["quoted"] or token["name"]:
                self._names.append(name)
                pieces.append(f"n{len(self._names) - 1}{(token['role'] or '').strip()}")
            elif token["power"]:
                if not (order := re.match(r"\s*([1-9])(?![\w.])", text[at:])):
                    _refuse("a power must be a small whole number, as in (a + b + c)**2.")
                pieces.append(f"** [{order[1]}]")
                at += order.end()
            else:
                pieces.append(token["number"] or token["mark"].replace(":", "**"))
        return " ".join(pieces)

    def _sum(self, node: ast.expr) -> list[tuple[bool, list[Term]]]:
        match node:
            case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
                return self._sum(left) + self._last(right, isinstance(op, ast.Add))
        return self._last(node, added=True)

    def _last(self, node: ast.expr, added: bool) -> list[tuple[bool, list[Term]]]:
        match node:
            case ast.Constant(0 | 1) | ast.UnaryOp(ast.USub(), ast.Constant(1)):
                return []  # A level for each year leaves an intercept nothing to do.
        return [(added, self._summand(node))]

    def _summand(self, node: ast.expr) -> list[Term]:
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr)):
            return [Term(atoms) for atoms in self._product(node)]
        groups = self._product(node.right, grouping=True)
        varying: list[Product]
        match node.left:
            case ast.Constant(1):
                varying = [()]
            case ast.BinOp(ast.Constant(0), ast.Add(), slope):
                varying = [self._slope(slope)]
            case ast.BinOp(ast.Constant(1), ast.Add(), slope) | slope:
                varying = [(), self._slope(slope)]
        return [Term(atoms, group) for atoms in varying for group in groups]

    def _slope(self, node: ast.expr) -> Product:
        atom = self._resolve(self._atom(node)) if isinstance(node, ast.Name | ast.Call) else None
        if atom is None or atom.basis:
            _refuse(
                "a random effect is (1 | group) or (x | group), in brackets, where x is one "
                "continuous column. For a factor within a group, write (1 | group:factor)."
            )
        return self._joined((atom,))

    def _product(self, node: ast.expr, grouping: bool = False) -> list[Product]:
        match node:
            case ast.BinOp(left, ast.Pow(), ast.List([ast.Constant(int(order))])):
                found = terms = self._product(left, grouping)
                if len(terms) == 1:
                    _refuse("a power crosses terms. For a column's square, write poly(x, 2).")
                for _ in range(order - 1):
                    found = _distinct(found + self._crossed(found, terms))
                return found
            case ast.BinOp(left, ast.Pow(), ast.BinOp(ast.List() as order, ast.Pow(), rest)):
                # Python groups (a + b)**2:c from the right, and R takes the power first.
                power = ast.BinOp(left, ast.Pow(), order)
                return self._product(ast.BinOp(power, ast.Pow(), rest), grouping)
            case ast.BinOp(_, ast.Sub(), _):
                _refuse("remove a term outside any brackets, as in (a + b + c)**2 - a:b.")
            case ast.BinOp(left, ast.Add() | ast.Pow() | ast.Mult() | ast.Div() as op, right):
                first, second = (self._product(side, grouping) for side in (left, right))
                if isinstance(op, ast.Div):
                    return _distinct(first + self._crossed([self._joined(*first)], second))
                apart = [] if isinstance(op, ast.Pow) else first + second
                crossed = [] if isinstance(op, ast.Add) else self._crossed(first, second)
                return _distinct(apart + crossed)
        atom = self._atom(node)
        if grouping and atom.basis != "cut":
            if atom.functions or atom.basis not in ("", "factor"):
                _refuse(f"{atom} cannot be the group of a random effect. Name a column.")
            atom = replace(atom, basis="factor")
        return [self._joined((self._resolve(atom),))]

    def _crossed(self, first: list[Product], second: list[Product]) -> list[Product]:
        return [self._joined(a, b) for a in first for b in second]

    def _joined(self, *products: Product) -> Product:
        """Each atom once: the year, and then the rest in the order that they were written."""
        places = self._places
        atoms = {places.setdefault(atom, len(places)): atom for item in products for atom in item}
        return tuple(atoms[place] for place in sorted(atoms))

    def _word(self, made_up: str | None) -> str:
        return self._names[int(made_up[1:])] if made_up else ""

    def _atom(self, node: ast.expr) -> Atom:
        if isinstance(node, ast.Name):
            return Atom(self._word(node.id))
        if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
            _refuse(f"part of it is neither a column nor a function of one column. {_GRAMMAR}")
        name = _ALIASES.get(self._word(node.func.id), self._word(node.func.id))
        if name == "offset":
            _refuse("remove offset(...), and name its column in `effort`.")
        if name not in (*POINTWISE, *BASES):
            _refuse(unknown_name("function", name, (*POINTWISE, *BASES)))
        if not node.args:
            _refuse(f"{name}() needs a column as its first argument.")
        inner, arguments = self._atom(node.args[0]), self._arguments(name, node)
        if inner.basis or (name == "factor" and inner.functions):
            _refuse(f"{name}() cannot be applied to {inner.basis or inner.functions[-1]}().")
        if name in POINTWISE:
            return replace(inner, functions=(*inner.functions, name))
        return replace(inner, basis=name, arguments=arguments)

    def _arguments(self, name: str, call: ast.Call) -> tuple[Any, ...]:
        known = BASES.get(name, {})
        given = dict(zip(known, call.args[1:], strict=False))
        given |= {self._word(item.arg): item.value for item in call.keywords}
        if len(given) < len(call.args) - 1 + len(call.keywords) or given.keys() - known.keys():
            _refuse(f"{name}() takes {', '.join(['a column', *known])}, and nothing else.")
        values = known | {key: _literal(node) for key, node in given.items()}
        for key, value in values.items():
            if wanted := _unsuitable(key, value):
                _refuse(f"give {name}() {key} as {wanted}.")
        return tuple(values.values())


def _distinct(products: list[Product]) -> list[Product]:
    found = list(dict.fromkeys(products))
    _within_limit(len(found))
    return found


def _within_limit(count: int) -> None:
    if count > MOST_TERMS:
        _refuse(f"it expands to more than the limit of {MOST_TERMS} terms. Cross fewer of them.")


def _literal(node: ast.expr) -> object:
    """A number or a tuple of them; ``None`` for anything else."""
    match node:
        case ast.Constant(int() | float() as value) if value < 1e15:
            return value
        case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as value)) if value < 1e15:
            return -value
        case ast.List(items) if not any(isinstance(item, ast.List) for item in items):
            values = tuple(map(_literal, items))
            return None if None in values else values
    return None


def _unsuitable(key: str, value: Any) -> str:
    if key == "breaks":
        rising = isinstance(value, tuple) and value and list(value) == sorted(set(value))
        return "" if rising else "a list of rising numbers, such as [7, 15]"
    if key == "period":
        return "" if isinstance(value, int | float) and value > 0 else "a positive number"
    most = 30 if key == "df" else 6
    return "" if isinstance(value, int) and 1 <= value <= most else f"a whole number, 1 to {most}"
