"""What a person reads has a label, a unit and a meaning for every code name."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark.analysis.base import Check, check_table
from bayes_shark.bundled import bundled_specs, describe
from bayes_shark.models.registry import MODELS, model_type
from bayes_shark.report.cells import NAMING
from bayes_shark.report.findings import CheckWords, check_label, findings, parse
from bayes_shark.report.glossary import Glossary, TableWords, table_words, words

pytestmark = pytest.mark.filterwarnings("ignore::bayes_shark.AssessmentWarning")
STORED = sorted((Path(__file__).parents[1] / "stored").glob("format-*"))[-1]


def listed_for(model):
    """The package's own entries, without those that fall back on a parameter's description."""
    kinds = [item.kind.name for item in type(model).__mro__ if "kind" in vars(item)]
    return Glossary.of(model, kinds)


def test_every_entry_is_whole():
    for section in words("quantities").values():
        for name, (label, _, meaning) in section.items():
            assert label and "_" not in label and meaning.endswith("."), name
    for name, entry in words("tables")["tables"].items():
        assert len(TableWords(**entry).title) <= 31 and entry["about"], name
    for name, entry in words("checks").items():
        found = CheckWords(**entry)
        assert "{" not in found.says.format(names="", values=""), name
        assert found.effect in ("", "void", "provisional"), name


@pytest.mark.parametrize("kind", MODELS)
def test_every_variable_of_a_model_has_an_entry(kind):
    specs = (name for name, path in bundled_specs().items() if describe(path)[0] == kind)
    model = next(filter(None, (bs.load_spec(name).validate() for name in specs)))
    built, known = model.build(), listed_for(model)
    # A vector whose priors are of several families is sampled in numbered parts, which no one sees.
    named = [re.sub(r"_\d+$", "", item.name) for item in (*built.free_RVs, *built.deterministics)]
    named += [*model_type(kind).kind.priors, *model.priors_in_force]
    assert [name for name in named if name not in known] == []


@pytest.mark.parametrize("path", sorted(STORED.glob("*.nc")), ids=lambda path: path.stem)
def test_every_result_table_and_column_of_a_fit_has_an_entry(path):
    fit = bs.load_fit(path)
    known = listed_for(fit.model)
    lacking = {name for name in fit.idata["posterior"].data_vars if name not in known}
    for name, table in fit.tables().items():
        lacking |= {name} - {*words("tables")["tables"]}
        headed = {*words("tables")["columns"], *table_words(name).columns, *known.entries}
        lacking |= {f"{name}.{column}" for column in table if column not in headed}
        for column in {*NAMING} & {*table}:
            lacking |= {key for key in table[column] if key not in known} - {"", "(likelihood)"}
    lacking |= {parse(name)[0] for name in fit.check()["check"]} - {*words("checks")}
    assert lacking == set()


def test_every_check_that_the_source_names_has_an_entry():
    named = set()
    for file in Path(bs.__file__).parent.rglob("*.py"):
        if "Check" in (source := file.read_text(encoding="utf-8")):
            for node in ast.walk(ast.parse(source)):
                makers = ("Check", "Check.judged", "Check.missing", "self._judge")
                if isinstance(node, ast.Call) and ast.unparse(node.func) in makers:
                    first = node.args[0]
                    named |= {first.value} if isinstance(first, ast.Constant) else set()
    assert len(named) > 30
    assert {parse(name)[0] for name in named} - {*words("checks")} == set()


def test_a_printed_fit_and_model_have_labels_units_and_whole_numbers(small_fit):
    row = next(line for line in repr(small_fit).splitlines() if line.endswith(" K"))
    median = float(f"{small_fit.summary().loc['K', 'median']:.3g}")
    assert row.split()[:4] == ["Carrying", "capacity", "(t)", f"{median:,.0f}"]
    assert "B/Bmsy in 2020" in repr(small_fit)
    wide = small_fit.model.replace(priors={"K": bs.LogNormal(median=8.085e6, cv=1)})
    assert "Carrying capacity (t): K ~ LogNormal(median=8085000, cv=1)" in repr(wide)


def test_a_users_variables_keep_their_own_meaning(small_stock):
    class Mine(bs.AssessmentModel):
        kind = replace(bs.AssessmentModel.kind, name="worded", label="Mine")

        def parameters(self):
            prior = bs.LogNormal(median=1, cv=1)
            return [
                bs.Parameter("r", prior, "radius"),
                bs.Parameter("B0", prior),
                *self.index_parameters(),
            ]

        def quantities(self):
            return {"B0": bs.Quantity("unfished biomass", "kg")}

    label = Mine(small_stock)._glossary.label
    shown = [label(key) for key in ("B0", "r", "z[1991]", "msy", "q[A [old]]")]
    assert shown == [
        "Unfished biomass (kg)",
        "Radius",
        "z[1991]",
        "MSY (t)",
        "Catchability: A [old]",
    ]


def test_a_relative_difference_is_not_given_its_quantitys_unit(small_model):
    heading = small_model._glossary.heading
    assert heading("biomass", "jackknife_status")[0] == "Biomass (t)"
    assert heading("biomass", "retrospective_peels")[0] == "Biomass"


def test_failed_checks_are_told_in_sentences(small_model):
    checks = [Check(f"rmse[I{at}]", 0.4 + at / 10, "", "fail") for at in range(5)]
    checks += [
        Check("mase[{A}]", 1.5, "< 1", "fail"),
        Check("mase[B]", 0.5, "< 1", "pass"),
        Check("mohns_rho[b_bmsy]", 0.31, "", "fail"),
        Check("my_check[x]", np.nan, "", "fail", "Look again."),
        Check("r_hat", 1.0123, "", "fail"),
    ]
    table = check_table(checks, small_model._glossary)
    first, rmse, mase, rho, own = (item.text for item in findings(table, small_model._glossary))
    assert "(R-hat 1.012)" in first
    assert "a poor fit to 5 of the indices (RMSE from 0.400 to 0.800)" in rmse
    assert "forecasts {A} a year ahead no better" in mase and "MASE 1.50" in mase
    assert "revised B/Bmsy in one direction" in rho
    assert own == "My_check, for x: Look again."
    assert "revised B/Bmsy" in " ".join(repr(table.query("verdict == 'fail'")).split())
    assert list(pd.DataFrame(table)["check"]) == [check.check for check in checks]
    assert check_label("my_check[x]", Glossary()) == "my_check[x]"
