"""From the text of a formula to its terms, without running any of it.

The text is parsed and held against a fixed grammar. Each column or function of one is then replaced
by a made-up name, so that the formula library expands ``v0 * v1`` and never sees a user's words.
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
_OPERATORS = {ast.Add: "+", ast.Mult: "*", ast.Div: "/", ast.Pow: ":"}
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


@dataclass(frozen=True)
class Term:
    """A product of atoms. With a ``group`` it is random: the product varies by that group."""

    atoms: tuple[Atom, ...]
    group: tuple[Atom, ...] = ()

    def __str__(self) -> str:
        product = ":".join(map(str, self.atoms))
        if self.group:
            return f"({product or 1} | {':'.join(map(str, self.group))})"
        return product or "intercept"


def parse(formula: str, resolve: Callable[[Atom], Atom] = lambda atom: atom) -> list[Term]:
    """The terms, fixed and then random. ``resolve`` settles each atom's column and kind."""
    reader = _Reader(resolve)
    summands, atoms = reader.checked(formula), list(reader.atoms)
    terms: list[Term] = []
    # Subtracted here, since the library would keep a:b when told to remove b:a.
    for added, text in summands:
        found = _expanded(text, atoms)
        terms = terms + found if added else [term for term in terms if term not in found]
    return sorted(
        dict.fromkeys(terms), key=lambda term: math.inf if term.group else len(term.atoms)
    )


def _expanded(text: str, atoms: list[Atom]) -> list[Term]:
    from formulae import model_description

    def product(term: Any) -> tuple[Atom, ...]:
        found = {atoms[int(item.name[1:])] for item in getattr(term, "components", ())}
        return tuple(sorted(found, key=lambda atom: (atom != YEAR, atoms.index(atom))))

    description = model_description(f"1 + {text}")
    terms = [Term(product(term)) for term in description.common_terms if product(term)]
    return terms + [Term(product(t.expr), product(t.factor)) for t in description.group_terms]


def _refuse(problem: str) -> NoReturn:
    raise InputError(problem)


class _Reader:
    """Rewrites a formula in made-up names, refusing whatever is not in the grammar."""

    def __init__(self, resolve: Callable[[Atom], Atom]) -> None:
        self._resolve = resolve
        self._names: list[str] = []
        self.atoms: dict[Atom, str] = {}

    def checked(self, formula: str) -> list[tuple[bool, str]]:
        if len(formula) > MOST_CHARACTERS:
            _refuse(f"it is longer than the limit of {MOST_CHARACTERS:,} characters. Shorten it.")
        if "~" in (text := formula.strip().removeprefix("~")).partition("`")[0]:
            _refuse("give only what follows the ~, and name the catch in `catch`.")
        try:
            summands = self._sum(ast.parse(self._as_python(text), mode="eval").body)
        except (SyntaxError, RecursionError, MemoryError):
            _refuse(f"it cannot be read as a formula. {_GRAMMAR}")
        _within_limit(sum(count for added, _, count in summands if added))
        return [(added, written) for added, written, _ in summands]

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

    def _sum(self, node: ast.expr) -> list[tuple[bool, str, int]]:
        """Whether each summand is added, its text, and at most how many terms it has."""
        match node:
            case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
                return self._sum(left) + self._last(right, isinstance(op, ast.Add))
        return self._last(node, added=True)

    def _last(self, node: ast.expr, added: bool) -> list[tuple[bool, str, int]]:
        match node:
            case ast.Constant(0 | 1) | ast.UnaryOp(ast.USub(), ast.Constant(1)):
                return []  # A level for each year leaves an intercept nothing to do.
        return [(added, *self._summand(node))]

    def _summand(self, node: ast.expr) -> tuple[str, int]:
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr)):
            return self._product(node)
        group, count = self._product(node.right, grouping=True)
        match node.left:
            case ast.Constant(1):
                varying = "1"
            case ast.BinOp(ast.Constant(0 | 1 as constant), ast.Add(), slope):
                varying = f"{constant!r} + {self._slope(slope)}"
            case slope:
                varying = self._slope(slope)
        return f"({varying} | {group})", 2 * count

    def _slope(self, node: ast.expr) -> str:
        atom = self._resolve(self._atom(node)) if isinstance(node, ast.Name | ast.Call) else None
        if atom is None or atom.basis:
            _refuse(
                "a random effect is (1 | group) or (x | group), in brackets, where x is one "
                "continuous column. For a factor within a group, write (1 | group:factor)."
            )
        return self._named(atom)

    def _product(self, node: ast.expr, grouping: bool = False) -> tuple[str, int]:
        match node:
            case ast.BinOp(left, ast.Pow(), ast.List([ast.Constant(int(order))])):
                text, count = self._product(left, grouping)
                if count == 1:
                    _refuse("a power crosses terms. For a column's square, write poly(x, 2).")
                total = sum(math.comb(count, size) for size in range(1, order + 1))
                return (f"({text} ** {order})" if order > 1 else text), _within_limit(total)
            case ast.BinOp(_, ast.Sub(), _):
                _refuse("remove a term outside any brackets, as in (a + b + c)**2 - a:b.")
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                (first, a), (second, b) = (self._product(side, grouping) for side in (left, right))
                mark = _OPERATORS[type(op)]
                count = {":": a * b, "*": a + b + a * b}.get(mark, a + b)
                if mark == "*":  # Spelt out, since the library loses terms of (a + b) * (a + b).
                    return f"({first} + {second} + ({first} : {second}))", _within_limit(count)
                return f"({first} {mark} {second})", _within_limit(count)
        atom = self._atom(node)
        if grouping and atom.basis != "cut":
            if atom.functions or atom.basis not in ("", "factor"):
                _refuse(f"{atom} cannot be the group of a random effect. Name a column.")
            atom = replace(atom, basis="factor")
        return self._named(self._resolve(atom)), 1

    def _named(self, atom: Atom) -> str:
        return self.atoms.setdefault(atom, f"v{len(self.atoms)}")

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


def _within_limit(count: int) -> int:
    if count > MOST_TERMS:
        _refuse(f"it expands to more than the limit of {MOST_TERMS} terms. Cross fewer of them.")
    return count


def _literal(node: ast.expr) -> Any:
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
