import subprocess
import sys
from contextlib import suppress

import numpy as np
import patsy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_shark import InputError
from bayes_shark.models.cpue.formula import parse


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("a * b", "a; b; a:b"),
        ("~ 0 + a + b - 1", "a; b"),
        ("a / b", "a; a:b"),
        ("(a + b + c)^2 - a:c", "a; b; c; a:b; b:c"),
        ("(a + b)**2:c", "a:c; b:c; a:b:c"),
        ("a * b:c", "a; b:c; a:b:c"),
        ("(a + b):c", "a:c; b:c"),
        ("(a + b) * (a + b)", "a; b; a:b"),
        ("a:b + b:a", "a:b"),
        ("a * b - b:a", "a; b"),
        ("(1 | a/b) + c", "c; (1 | a); (1 | a:b)"),
        ("a + (x | g)", "a; (1 | g); (x | g)"),
        ("a + (0 + log(x) | g)", "a; (log(x) | g)"),
        ("bs(log(x), df = 5) + cc(m, 12)", "bs(log(x), 5, 3); cc(m, 12, 4)"),
        ("`SST (°C)` + soak.time +\n class", "SST (°C); soak.time; class"),
        ("1", ""),
    ],
)
def test_terms(formula, terms):
    assert "; ".join(map(str, parse(formula))) == terms


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("year + lg(depth)", "Did you mean 'log'"),
        ("year + log(deph)", "Did you mean 'depth'"),
        ("year + np.log(depth)", "unknown function 'np.log'"),
        ("year + print(depth)", "unknown function 'print'"),
        ("year + log('depth')", "not allowed"),
        ("year + {depth + 1}", "not allowed"),
        ("year + depth[0]", "neither a column nor a function"),
        ("year + log(depth)(depth)", "neither a column nor a function"),
        ("year + log(depth + 1)", "neither a column nor a function"),
        ("year + bs(depth, df=depth)", "df as a whole number"),
        ("year + bs(depth, knots=3)", "takes a column, df, degree"),
        ("year + bs(depth, df=2)", "cannot be made"),
        ("year + poly(vessel, 6)", "6 distinct values"),
        ("year + cut(depth, [9, 3])", "rising numbers"),
        ("year + depth**2", r"poly\(x, 2\)"),
        ("year + (area - year)", "outside any brackets"),
        ("year depth", "cannot be read"),
        ("year +", "cannot be read"),
        ("", "cannot be read"),
        ("catch ~ year", "only what follows"),
        ("year + offset(log(effort))", "`effort`"),
        ("year + 1 | vessel", "in brackets"),
        ("year + (1 | vessel) * area", "neither a column nor a function"),
        ("year + (area | vessel)", "group:factor"),
        ("year + (1 | year)", "adds nothing"),
        ("bs(year) + area", "year is always a factor"),
        ("area", "no year term"),
        ("year + log(area)", "must be numbers"),
        ("year + o0", "same for every set"),
        ("year + log1p(catch)", "cannot explain itself"),
        ("year * area * depth * t0 * t300 * o300 * hbf", "limit of 100 terms"),
        ("year + factor(depth):factor(t0)", "limit of 2,000"),
        ("(" * 900 + "year" + ")" * 900, "cannot be read"),
        ("year" + " + area" * 400, "2,000 characters"),
    ],
    ids=lambda text: text[:30],
)
def test_refused(make, formula, message):
    with pytest.raises(InputError, match=message):
        make(formula)


_PIECES = ["a", "b", "c", "1", "0", "2", "log(a)", "(1|b)", "(a+c)", *"+-*/:|(),^", "[2]", "+", ":"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(_PIECES), max_size=9))
def test_any_text_gives_terms_or_an_input_error(pieces):
    with suppress(InputError):
        assert all(term.atoms or term.group for term in parse(" ".join(pieces)))


@settings(max_examples=80)
@given(
    st.recursive(
        st.sampled_from("abcd"),
        lambda inner: st.builds("({} {} {})".format, inner, st.sampled_from("+*:/"), inner),
        max_leaves=5,
    )
)
def test_terms_are_those_of_patsy(formula):
    theirs = patsy.ModelDesc.from_formula(formula).rhs_termlist
    expected = {frozenset(factor.name() for factor in term.factors) for term in theirs}
    ours = {frozenset(atom.column for atom in term.atoms) for term in parse(formula)}
    assert ours == expected - {frozenset()}


def test_names_and_levels_that_look_like_code_are_only_names(make, simulated):
    frame = simulated.rename(columns={"area": "print(1)"}).replace("North", "{1/0}")
    model = make("year + `print(1)` + log(depth)", frame)
    assert list(map(str, model._layout.terms)) == ["year", "print(1)", "log(depth)"]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("year * area + log(depth)", "C(year) * area + np.log(depth)"),
        ("year + area / depth", "C(year) + area / depth"),
        ("year + area:factor(vessel)", "C(year) + area:C(vessel)"),
        ("year + bs(depth, df=5) * area", "C(year) + bs(depth, df=5) * area"),
        ("year + ns(depth, 3)", "C(year) + cr(depth, df=4)"),
        ("year + cc(t0, 7, 3)", None),
        ("year + poly(depth, 2)", "C(year) + depth + I(depth**2)"),
        ("year + depth:t0", "C(year) + depth:t0"),
        ("year / depth", "C(year) / depth"),
        ("year + area:center(depth)", "C(year) + area:center(depth)"),
        ("year + abs(scale(depth))", "C(year) + np.abs(scale(depth))"),
        ("year + area:depth", "C(year) + area:depth"),
        ("year + cut(hbf, [7])", "C(year) + I(hbf >= 7)"),
    ],
)
def test_design_spans_what_patsys_does(make, simulated, ours, theirs):
    design = make(ours)._layout.parts[0].design
    matrix = design.matrix.toarray()[design.cell]
    if theirs is None:
        lower = simulated["t0"].min()
        knots = np.quantile(np.unique(lower + (simulated["t0"] - lower) % 7), [0.25, 0.5, 0.75])
        bounds = f"lower_bound={lower}, upper_bound={lower + 7}"
        theirs = f"C(year) + cc(t0, knots={knots.tolist()}, {bounds})"
    other = np.asarray(patsy.dmatrix(theirs, simulated))
    ranks = {
        np.linalg.matrix_rank(m, rtol=1e-11) for m in (matrix, other, np.hstack([matrix, other]))
    }
    assert len(ranks) == 1


@pytest.mark.parametrize("df", [1, 2, 5, 30])
def test_the_natural_spline_is_scipys(df):
    from scipy.interpolate import CubicSpline

    from bayes_shark.models.cpue.variables import _natural_spline

    x = np.random.default_rng(1).lognormal(3, 1.5, 300)
    knots = np.quantile(x, np.linspace(0, 1, df + 1))
    theirs = CubicSpline(knots, np.eye(df + 1), bc_type="natural")(x)[:, 1:]
    np.testing.assert_allclose(_natural_spline(x, df), theirs, atol=1e-9)


def test_making_a_model_loads_nothing_heavy():
    code = (
        "import sys, bayes_shark as bs; bs.load_spec('longline-cpue').model(); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"pymc", "pytensor", "numba", "xarray", "matplotlib"}
    assert not heavy & set(loaded.stdout.split())
