"""A MkDocs hook that typesets equations as MathML, which a browser shows with no script.

The pages write them as GitHub reads them: in a ``math`` fence, or inline between dollar signs and
backticks.
"""

import html
import re
from typing import Any

from latex2mathml.converter import convert

_INLINE = re.compile(r"\$<code>([^<]+)</code>\$")
#: What the converter writes for some signs, and the same with TeX's spacing.
_SPACED = {
    "<mi>&#x0007E;</mi>": "<mo>∼</mo>",
    "<mo>&#x0002F;</mo>": '<mo lspace="0" rspace="0">/</mo>',
    "<mi>ln</mi>": '<mo lspace="0.17em" rspace="0.17em">ln</mo>',
    "<mi>exp</mi>": '<mo lspace="0.17em" rspace="0.17em">exp</mo>',
}


def on_config(config: Any) -> None:
    fence = {"name": "math", "class": "equation", "format": _displayed}
    config.mdx_configs["pymdownx.superfences"] = {"custom_fences": [fence]}


def on_page_content(content: str, **_: Any) -> str:
    return _INLINE.sub(lambda found: _typeset(html.unescape(found[1]), "inline"), content)


def _displayed(source: str, language: str, css_class: str, *_: Any, **__: Any) -> str:
    return f'<div class="{css_class}">{_typeset(source, "block")}</div>'


def _typeset(latex: str, display: str) -> str:
    # The converter knows the layout "aligned" by another name.
    mathml = convert(latex.replace("{aligned}", "{align*}"), display=display)
    for plain, spaced in _SPACED.items():
        mathml = mathml.replace(plain, spaced)
    return mathml
