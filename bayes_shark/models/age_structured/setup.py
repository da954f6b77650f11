"""A model's settled options, with the arrays that its equations are given."""

from functools import cached_property

from bayes_shark.models.age_structured.assembly import Assembly
from bayes_shark.models.age_structured.layout import Form, Layout
from bayes_shark.models.age_structured.resolved import Resolved


class Setup(Resolved):
    @cached_property
    def _made(self) -> tuple[Form, Layout]:
        return Assembly(self).made()

    @property
    def form(self) -> Form:
        return self._made[0]

    @property
    def layout(self) -> Layout:
        return self._made[1]
