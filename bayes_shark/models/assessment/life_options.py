"""The options of life history that the models with ages share."""

from typing import Annotated

from pydantic import Field

from bayes_shark.errors import InputError
from bayes_shark.validation import Positive, Settings

Rate = Annotated[float, Field(ge=0.005, le=10)]


class Weight(Settings):
    """Weight in kg is a × length^b."""

    a: Positive
    b: Annotated[float, Field(ge=1, le=5)]


class Maturity(Settings):
    """The share mature is 1 / (1 + exp(-slope × (x - x50))), in length or in age."""

    length50: Positive | None = None
    age50: Positive | None = None
    slope: Positive
    first_age: Annotated[int, Field(ge=1)] = 1

    def verify(self) -> None:
        if (self.length50 is None) == (self.age50 is None):
            raise InputError("give either length50 or age50.")
