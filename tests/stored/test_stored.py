"""Fits saved by earlier releases still open, whole."""

import json
from pathlib import Path

import pytest

import bayes_shark as bs
from bayes_shark.inference.storage import FORMAT_VERSION
from bayes_shark.models.registry import MODELS
from tests.stored.make import facts

HERE = Path(__file__).parent


def test_every_model_has_a_fit_in_the_current_format():
    assert {path.stem for path in HERE.glob(f"format-{FORMAT_VERSION}/*.nc")} == set(MODELS)


@pytest.mark.filterwarnings("ignore::bayes_shark.AssessmentWarning")
@pytest.mark.parametrize("path", sorted(HERE.glob("format-*/*.nc")), ids=lambda path: path.stem)
def test_it_opens_with_its_model_results_and_tables(path, tmp_path):
    fit, then = bs.load_fit(path), json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
    now = json.loads(json.dumps(facts(fit)))
    assert {key: now["medians"][key] for key in then["medians"]} == pytest.approx(then["medians"])
    assert {key: now["options"][key] for key in then["options"]} == then["options"]
    for key, prior in then["priors"].items():
        assert now["priors"][key] == pytest.approx(prior)
    for name, columns in then["columns"].items():
        assert set(columns) <= set(now["columns"][name])
    assert "<h2>Summary" in fit.report(tmp_path / "report.html").read_text(encoding="utf-8")
