"""The specs and data that travel with the package."""

import re
import tomllib
from os import PathLike
from pathlib import Path

from bayes_shark.errors import InputError, unknown_name

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries models/ and data/ inside the package; a checkout has them beside it.
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent


def bundled_specs() -> dict[str, Path]:
    """Each bundled spec by name."""
    return dict(sorted((path.stem, path) for path in (ROOT / "models").glob("*.toml")))


def describe(path: Path) -> tuple[str, str]:
    """A bundled spec's model and title."""
    spec = tomllib.loads(path.read_text(encoding="utf-8"))
    return spec["model"], spec.get("title", "")


def locate(spec: str | Path) -> Path:
    """The file at that path, or else the bundled spec of that name."""
    path, known = Path(spec).expanduser(), bundled_specs()
    if path.is_file():
        return path
    if str(spec) in known:
        return known[str(spec)]
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{spec}: no such file. Give a TOML spec, or a bundled spec's name.")
    raise InputError(f"no such file, and {unknown_name('bundled spec', spec, known)}")


def copy_example(name: str, folder: str | PathLike[str]) -> Path:
    """Copy a bundled spec and its data into a folder, to edit. Nothing is overwritten.

    Parameters
    ----------
    name : str
        A bundled spec, such as ``"north-pacific"``.
    folder : path
        It is made if need be.

    Returns
    -------
    pathlib.Path
        The copy of the spec.

    Examples
    --------
    >>> bs.copy_example("north-pacific", "my-stock").name
    'north-pacific.toml'
    """
    place = Path(folder).expanduser()
    write_new({place / file: content for file, content in _files_to_edit(name).items()})
    return place / f"{name}.toml"


def write_new(files: dict[Path, bytes]) -> None:
    """Write all the files, or none if any would replace a different one."""
    from bayes_shark.inference.storage import write_atomically

    for path, content in files.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path} is already there, and differs. Choose another folder.")
    for path, content in files.items():
        write_atomically(path, content)


def _files_to_edit(name: str) -> dict[str, bytes]:
    """A bundled spec, the specs that it names, and their data, all set to share one folder."""
    known = bundled_specs()
    if name not in known:
        raise InputError(unknown_name("bundled spec", name, known))
    text = known[name].read_text(encoding="utf-8")
    files = {f"{name}.toml": text.replace('"../data/', '"').encode()}
    for data in re.findall(r'"\.\./data/([^"]+)"', text):
        files[data] = (ROOT / "data" / data).read_bytes()
        files["SOURCES.md"] = (ROOT / "data" / "README.md").read_bytes()
    for other in re.findall(r'(?:from|base) = "([^"]+)\.toml"', text):
        files |= _files_to_edit(other)
    return files
