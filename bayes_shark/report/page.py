"""One offline HTML page from sections."""

import base64
import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from bayes_shark.report import fonts
from bayes_shark.report.blocks import Picture, Section, Table
from bayes_shark.report.brief import Brief, on_one_page
from bayes_shark.report.cells import Cells, cells
from bayes_shark.report.glossary import Glossary
from bayes_shark.report.style import offscreen

MOST_ROWS = 200


@dataclass(frozen=True)
class Image:
    """A drawn picture."""

    #: A PNG file in base 64, and its width on the screen in pixels.
    data: str
    width: int
    #: Its texts that no installed font can draw.
    lacking: Sequence[str]


def render(
    title: str,
    subtitle: str,
    sections: Sequence[Section],
    glossary: Glossary,
    *,
    notice: str = "",
    brief: Brief | None = None,
) -> str:
    """The page: the model's ``notice``, any summary for managers, and then the sections.

    It warns once if a plot has characters that no installed font can draw.
    """
    from jinja2 import Environment, PackageLoader, StrictUndefined

    lacking: dict[str, None] = {}

    def draw(picture: Picture) -> Image:
        image = _image(picture)
        lacking.update(dict.fromkeys(image.lacking))
        return image

    def lay_out(table: Table) -> Cells:
        return cells(table, glossary, MOST_ROWS)

    environment = Environment(
        loader=PackageLoader("bayes_shark.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.globals |= {"draw": draw, "lay_out": lay_out, "kind": lambda x: type(x).__name__}
    page = environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        notice=notice,
        brief=brief and on_one_page(brief, title, notice),
        sections=sections,
    )
    fonts.warn(lacking)
    return page


def _image(picture: Picture) -> Image:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    buffer = io.BytesIO()
    with offscreen(), warnings.catch_warnings():
        # A crowded layout should not stop a report, and missing characters are told of once.
        warnings.filterwarnings("ignore", "Glyph .* missing|Tight layout not applied")
        figure = picture.draw().get_figure(root=True)
        assert figure is not None
        lacking = fonts.supply(figure)
        # Laid out once here, since savefig would first draw the whole figure an extra time.
        figure.set_dpi(120 if figure.get_figwidth() > 4.5 else 200)
        canvas = FigureCanvasAgg(figure)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine("none")
        canvas.print_png(buffer)
    data = base64.b64encode(buffer.getvalue()).decode()
    return Image(data, round(figure.get_figwidth() * 96), lacking)
