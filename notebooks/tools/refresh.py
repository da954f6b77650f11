"""Run notebooks and store their outputs: ``python notebooks/tools/refresh.py [NOTEBOOK ...]``."""

import base64
import io
import os
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

NOTEBOOKS = sorted(Path(__file__).resolve().parent.parent.glob("*.ipynb"))
WIDEST = 820  # Pixels.


def execute(path: Path, folder: Path, temporary: Path) -> nbformat.NotebookNode:
    """The notebook with fresh outputs, run in ``folder`` with its own ``temporary`` folder."""
    notebook = nbformat.read(path, as_version=4)
    # A backend chosen for scripts would stop the pictures from reaching the notebook.
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    client = NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True)
    return client.execute(cwd=str(folder), env=environment | {"TMPDIR": str(temporary)})


def shrunk(png: str) -> str:
    """A picture with a palette, which takes about a third of the space."""
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    picture.thumbnail((WIDEST, 10 * WIDEST), Image.Resampling.LANCZOS)
    buffer = io.BytesIO()
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(buffer, "png", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


def refresh(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        notebook = execute(path, Path(folder), Path(folder))
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if "image/png" in output.get("data", ()):
                output.data["image/png"] = shrunk(output.data["image/png"])
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:] or NOTEBOOKS:
        refresh(Path(name))
