"""MkDocs hooks that put what lies outside docs/ in the manual's site. No notebook is run."""

import html
import json
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

NOTEBOOKS = Path(__file__).resolve().parents[2] / "notebooks"
#: The other files of the repository that pages link to.
OTHERS = ("CITATION.cff", "data/README.md")


def on_files(files: Files, config: Any) -> Files:
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        download = f'<p><a href="{path.name}" download>Download this notebook</a></p>'
        page = "\n\n".join([*map(_cell, cells), download])
        files.append(File.generated(config, f"notebooks/{path.stem}.md", content=page))
        files.append(File.generated(config, f"notebooks/{path.name}", abs_src_path=str(path)))
    for name in OTHERS:
        files.append(File.generated(config, name, abs_src_path=str(NOTEBOOKS.parent / name)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Links are written for the repository, where docs/ and notebooks/ lie side by side."""
    if page.file.src_uri.startswith("notebooks/"):
        markdown = markdown.replace("](../docs/", "](../")
    for name in OTHERS:
        markdown = markdown.replace(f"](../{name})", f"]({name})")
    return re.sub(r"\]\((?:\.\./(notebooks/))?([\w-]+)\.ipynb\)", r"](\1\2.md)", markdown)


def _cell(cell: dict[str, Any]) -> str:
    source = "".join(cell["source"])
    if cell["cell_type"] != "code":
        return source
    outputs = (f'<div class="output">{_output(item)}</div>' for item in cell["outputs"])
    return "\n\n".join([f"```python\n{source}\n```", *outputs])


def _output(output: dict[str, Any]) -> str:
    data = output.get("data") or {"text/plain": output["text"]}
    if "image/png" in data:
        return f'<img alt="The plot drawn above" src="data:image/png;base64,{data["image/png"]}">'
    if "text/html" in data:
        return "".join(data["text/html"])
    return f'<pre style="white-space:pre-wrap">{html.escape("".join(data["text/plain"]))}</pre>'
