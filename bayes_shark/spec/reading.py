"""A spec's file, with whatever it inherits from a base."""

import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayes_shark.bundled import bundled_specs
from bayes_shark.errors import Faults, InputError
from bayes_shark.models.base import Model
from bayes_shark.models.description import WORDS
from bayes_shark.models.registry import model_type
from bayes_shark.studies import design

if TYPE_CHECKING:
    from bayes_shark.models.fit import Fit

MOST_BYTES = 1_000_000


def _parse(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path}: over {MOST_BYTES:,} bytes, so not a spec. Give a TOML file.")
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the spec as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Text goes in straight quotes, paths take forward "
            'slashes, booleans are true or false, and a key such as "q[A]" needs quotes.'
        ) from None


def read_content(path: Path, named_by: tuple[Path, ...] = ()) -> dict[str, Any]:
    """The spec's tables. From its ``base`` come the model and sampler, and not the analyses."""
    if path.resolve() in named_by:
        raise InputError(f"{path}: this spec depends on itself. Remove a `from` or `base`.")
    content = _parse(path)
    if "base" not in content:
        return content
    if not isinstance(name := content.pop("base"), str):
        raise InputError(f'{path}: base = {name!r}: name another spec, as in "other.toml".')
    other = beside(path, name)
    other = other if other.is_file() else bundled_specs().get(name, other)
    base = read_content(other, (*named_by, path.resolve()))
    base |= with_paths(other, base, lambda name: str(beside(other, name).absolute()))
    faults = Faults()
    with faults.collecting(f"{path}: "):
        own = {key: content.pop(key) for key in (*design.PARTS, "remove") if key in content}
        content |= design.changed(base, own)
    faults.raise_any()
    for key, join in {"sampler": dict.__or__, "notes": "{}\n\n{}".format}.items():
        if key in base and type(content.get(key)) is type(base[key]):
            content[key] = join(base[key], content[key])  # type: ignore[operator]
    return {key: base[key] for key in ("model", *WORDS, "sampler") if key in base} | content


def kind_of(path: Path, content: Mapping[str, Any]) -> type[Model["Fit"]]:
    if "model" not in content:
        raise InputError(
            f'{path}: model is missing. Begin with, say, model = "surplus_production".'
        )
    try:
        return model_type(content["model"])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def beside(spec: Path, name: str) -> Path:
    return spec.parent / Path(name.replace("\\", "/")).expanduser()


def with_paths(
    path: Path, content: Mapping[str, Any], change: Callable[[str], object]
) -> dict[str, Any]:
    """The data and priors, with ``change`` applied to each name of a file."""
    files = kind_of(path, content).kind.files

    def changed(value: object, is_file: bool) -> object:
        if isinstance(value, list):
            return [changed(item, is_file) for item in value]
        if isinstance(value, Mapping) and isinstance(value.get("from"), str):
            return {**value, "from": change(value["from"])}
        return change(value) if is_file and isinstance(value, str) else value

    return {
        part: {k: changed(v, part == "data" and k in files) for k, v in content[part].items()}
        for part in ("data", "priors")
        if isinstance(content.get(part), Mapping)
    }
