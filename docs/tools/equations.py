"""A MkDocs hook that typesets equations as MathML, which a browser shows with no script.

The pages write them as GitHub reads them: in a ``math`` fence, or inline between dollar signs and
backticks.
"""

import html
import re
from typing import Any

from latex2mathml.converter import convert

_INLINE = re.compile(r"\$<code>([^<]+)</code>\$")


def on_config(config: Any) -> None:
    fence = {"name": "math", "class": "equation", "format": _displayed}
    config.mdx_configs["pymdownx.superfences"] = {"custom_fences": [fence]}


def on_page_content(content: str, **_: Any) -> str:
    return _INLINE.sub(lambda found: convert(html.unescape(found[1])), content)


def _displayed(source: str, language: str, css_class: str, *_: Any, **__: Any) -> str:
    # The converter knows the same layout by another name.
    source = source.replace("{aligned}", "{align*}")
    return f'<div class="{css_class}">{convert(source, display="block")}</div>'
