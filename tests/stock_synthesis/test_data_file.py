"""A data file alone: what it says becomes the model's defaults, and nothing is dropped unsaid."""

import numpy as np
import pytest

import bayes_shark as bs
from bayes_shark.inference.drawn import Drawn
from bayes_shark.models.age_structured.draws import population
from tests.age_structured.cases import derived, one_draw
from tests.stock_synthesis.made_up import folder

BIOLOGY = {
    "maturity": {"length50": 180, "slope": 0.1},
    "litter_size": 8,
    "deviations": False,
    "female": {
        "mortality": 0.15,
        "growth": {"length1": 60, "linf": 280, "k": 0.12, "cv_young": 0.12, "cv_old": 0.1},
        "weight": {"a": 5e-6, "b": 3.1},
    },
    "selectivity": {
        "Longline": {"curve": "logistic", "inflection": 130, "width": 50},
        "Survey": "Longline",
    },
}
EQUILIBRIUM = ("2000 1 2 100", "-999 1 2 400 0.05\n2000 1 2 100")


@pytest.fixture
def read(tmp_path):
    return lambda *changes: bs.read_stock_synthesis(folder(tmp_path, *changes) / "data.ss")


def test_a_catch_multiplier_must_be_given_and_is_applied(read):
    with pytest.warns(bs.AssessmentWarning, match="divided by a catch multiplier"):
        stock = read(("0 Longline", "1 Longline"))
    with pytest.raises(bs.InputError, match="Give its value, from the control file"):
        bs.AgeStructured(stock, **BIOLOGY)
    model = bs.AgeStructured(stock, **BIOLOGY, catch_multiplier={"Longline": 0.5})
    np.testing.assert_allclose(derived(model, one_draw(model))["catch"][:2], [200, 210])


def test_an_equilibrium_catch_is_fitted_with_its_error(read):
    with pytest.warns(bs.AssessmentWarning, match="'Longline' is fitted with its error, 0.05"):
        model = bs.AgeStructured(read(EQUILIBRIUM), **BIOLOGY)
    assert model.shown_options()["initial_catch_se"] == {"Longline": pytest.approx(0.055)}
    exact = model.replace(initial_catch={"Longline": 400})
    stock = population(exact._setup, one_draw(exact, R0=200))
    values = one_draw(model, R0=200, initial_f=stock.initial_catch.solve()[0][0])
    assert Drawn(model.build(), values)["equilibrium_catch_fit"][0, 0] == pytest.approx(400)
    assert "equilibrium catch of 'Longline' is not used" in str(
        model.replace(initial_f={"Longline": 0.03}).cautions()
    )
    with pytest.raises(
        bs.SamplingError, match="cannot sustain the equilibrium catch of 'Longline'"
    ):
        exact.replace(priors={"R0": 10, "steepness": 0.5}).build()


@pytest.mark.parametrize(("sexes", "share"), [("1", 1), ("-1", 0.5)])
def test_the_sexes_and_the_oldest_age_are_the_defaults(read, sexes, share):
    model = bs.AgeStructured(read(("1 20 1 2 #", f"{sexes} 20 1 2 #")), **BIOLOGY)
    assert (model.plus_age, model.female_share, model.cautions()) == (20, share, [])
    assert model.replace(plus_age=15).cautions() == ["plus_age is 15, where the data file has 20."]


def test_tail_compression_is_spoken_of_only_where_it_compresses(read):
    zero = ("-1 0.0001 0 0 0 0 1 #", "0 0.0001 0 0 0 0 1 #")
    assert read(zero) == read()
    with pytest.warns(bs.AssessmentWarning, match="give the model length_tails = 0"):
        stock = read(zero, ("2006 7 2 0 0 30 2 10 12 5 1", "2006 7 2 0 0 30 0 10 12 5 0"))
    fitted = bs.AgeStructured(stock, **BIOLOGY, length_tails=0)._setup.compositions["length"]
    assert (fitted.observed[:, 0] > 0).tolist() == [[1, 1, 1, 1, 1], [0, 1, 1, 1, 0]]


def test_a_row_that_is_switched_off_is_named_and_not_its_year(read):
    with pytest.warns(
        bs.AssessmentWarning, match=r"line 29: this row of the index of 'Survey' \(2003"
    ):
        stock = read(("-9999 1 1 1 1", "-2003 7 1 5 0.2\n-9999 1 1 1 1"))
    assert stock.index.query("year == 2003")["value"].tolist() == [0.88]
