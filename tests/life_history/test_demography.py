import numpy as np
import pytest
from pytest import approx

import bayes_shark as bs


def dense(longevity, maturity, young, old):
    """The thesis's matrix, written out."""
    ages = np.arange(int(longevity) + 1)
    survival = np.where(ages < 2, young, old)
    litter = -91.97 + 0.6052 * 310 * (1 - np.exp(-0.13 * (ages + 1.77)))
    matrix = np.diag(survival[:-1], -1)
    matrix[0] = survival * litter * 0.5 / 2 * (ages >= maturity)
    return matrix


def matrices(fit, count):
    columns = [fit.draws("longevity"), fit.draws("maturity_age"), *fit.draws("survival").T]
    return [dense(*row) for row in np.column_stack(columns)[:count]]


def leading(matrix):
    values, vectors = np.linalg.eig(matrix)
    return values.real.max(), np.abs(vectors[:, values.real.argmax()])


def test_growth_ages_and_elasticities_equal_a_dense_eigendecomposition(atlantic):
    draws = {name: atlantic.draws(name) for name in atlantic.idata["posterior"].data_vars}
    for at, matrix in enumerate(matrices(atlantic, 40)):
        (growth, stable), (_, value), size = leading(matrix), leading(matrix.T), len(matrix)
        elasticity = matrix * np.outer(value, stable) / (value @ stable) / growth
        passage = np.tril(matrix, -1)
        per_generation = leading((matrix - passage) @ np.linalg.inv(np.eye(size) - passage))[0]
        expected = {
            "lambda": growth,
            "doubling_time": np.log(2) / np.log(growth),
            "net_reproductive_rate": per_generation,
            "generation_time": np.log(per_generation) / np.log(growth),
            "stable_age": np.pad(stable / stable.sum(), (0, 22 - size)),
            "reproductive_value": np.pad(value / value[0], (0, 22 - size)),
            "fertility_elasticity": np.add.reduceat(elasticity[0], [0, 1, 5, 10]),
            "survival_elasticity": np.add.reduceat(elasticity[1:].sum(axis=0), [0, 1, 5, 10]),
        }
        for name, values in expected.items():
            assert draws[name][at] == approx(values, rel=1e-8, abs=1e-10), name


def test_the_thesis_inputs_give_the_values_of_a_separate_calculation(atlantic):
    """These are not the values that the thesis prints, which the manual sets beside them.

    Each tolerance is the reference's rounding and about three Monte Carlo errors.
    """
    summary = atlantic.summary()
    assert atlantic.sampling["method"] == "independent"
    assert summary.loc["lambda", "mean"] == approx(1.227, abs=0.003)
    assert summary.loc["lambda", ["lower", "upper"]].tolist() == approx([1.07, 1.37], abs=0.01)
    assert summary.loc["net_reproductive_rate", "mean"] == approx(9.3, abs=0.25)
    assert summary.loc["generation_time", "mean"] == approx(9.8, abs=0.07)
    assert summary.loc["doubling_time", "median"] == approx(3.3, abs=0.1)
    stages = atlantic.draws("stable_stage").mean(axis=0)
    assert (stages[0], stages[:2].sum()) == approx((0.409, 0.908), abs=0.0015)
    assert atlantic.draws("fertility_elasticity").mean(axis=0).sum() == approx(0.111, abs=0.001)
    assert atlantic.draws("survival_elasticity")[:, :2].mean() * 2 == approx(0.557, abs=0.0015)
    level = atlantic.table("stationary_harvest").set_index("first_age")["mean"]
    assert level[[0, 1, 5]].tolist() == approx([0.18, 0.20, 0.40], abs=0.008)
    risk = atlantic.table("risk").set_index(["juvenile_harvest", "adult_harvest"])["risk"]
    assert len(risk) == 75
    assert risk.sort_index(kind="stable")[0.3, 0.3].tolist() == approx([1, 1, 1], abs=0.005)
    assert risk[risk.index == (0.2, 0.2)].tolist() == approx([0, 0.03, 0.36], abs=0.02)


def test_harvested_lambda_is_the_eigenvalue_of_the_harvested_matrix(atlantic):
    fixed = {"longevity": 18, "maturity_age": 5, "survival[0-1]": 0.7, "survival[2+]": 0.8}
    fit = atlantic.model.replace(priors=fixed).fit(seed=1, draws=100)
    tables = fit.harvest(rates=[0, 0.25], first_ages=[0, 3, 6, 12]).tables()

    def growth(age, rate):
        return leading(dense(18, 5, 0.7, 0.8) @ np.diag(1 - rate * (np.arange(19) >= age)))[0]

    for row in tables["harvest"].itertuples():
        assert row.mean == approx(growth(row.first_age, row.harvest_rate))
    *solved, protected = tables["stationary_harvest"].itertuples()
    assert [growth(row.first_age, row.mean) for row in solved[:2]] == approx([1, 1])
    assert (protected.mean, protected.p_any) == (1, 1)
    assert growth(12, 1.0) > 1


def test_risk_is_the_share_of_matrix_projections_that_end_under_the_threshold(atlantic):
    rng, pool = np.random.default_rng(1), matrices(atlantic, 10_000)
    pool = np.array([np.pad(matrix, (0, 22 - len(matrix))) for matrix in pool])
    left = 1 - np.select([np.arange(22) >= 5, np.arange(22) >= 1], [0.3, 0.15])
    fit = atlantic.model.fit(seed=2)
    for redraw in ("yearly", "once"):
        numbers = np.tile(atlantic.draws("stable_age").mean(axis=0), (5000, 1))
        for _ in range(10):
            chosen = rng.integers(10_000, size=5000) if redraw == "yearly" else np.arange(5000)
            numbers = np.matvec(pool[chosen], numbers * left)
        result = fit.risk(
            juvenile_harvest=[0.15], adult_harvest=[0.3], initial_depletion=[0.6], years=10,
            threshold=0.45, redraw=redraw,
        )  # fmt: skip
        (row,) = result.tables()["risk"].itertuples()
        expected = np.mean(0.6 * numbers.sum(axis=1) < 0.45)
        assert 0.2 < expected < 0.8
        assert row.risk == approx(expected, abs=0.035)


def test_declining_draws_are_warned_of_never_double_and_allow_no_harvest(simple):
    life = simple.replace(mortality=bs.Uniform(lower=0.2, upper=0.4))
    with pytest.warns(bs.AssessmentWarning, match="λ ≤ 1 in"):
        fit = bs.Demography(life).fit(seed=1, draws=250)
    declining = fit.draws("lambda") <= 1
    row = fit.check().set_index("check").loc["not_viable_share"]
    assert (row["value"], row["verdict"]) == (approx(declining.mean()), "warn")
    assert np.isinf(fit.draws("doubling_time")[declining]).all()
    assert fit.harvest(first_ages=[0]).tables()["stationary_harvest"]["p_none"][0] == approx(
        declining.mean()
    )


def test_lambda_in_the_pymc_graph_is_the_eigenvalue_of_the_drawn_matrix(atlantic, evaluate):
    found = evaluate(atlantic.model.build(), ["longevity", "maturity_age", "survival", "lambda"])
    for longevity, maturity, survival, growth in zip(*found.values(), strict=True):
        assert growth == approx(leading(dense(round(longevity), round(maturity), *survival))[0])


def test_the_same_seed_repeats_the_draws_and_another_changes_them(atlantic):
    assert np.array_equal(atlantic.model.fit(seed=1).draws("r"), atlantic.draws("r"))
    assert not np.array_equal(atlantic.model.fit(seed=2).draws("r"), atlantic.draws("r"))


def test_a_simulated_model_is_fixed_at_its_true_lambda(atlantic):
    simulated = atlantic.model.simulate({"survival[2+]": 0.85}, seed=1)
    assert simulated.truth["survival"][1] == 0.85
    assert simulated.model.fit(draws=100).draws("lambda") == approx(simulated.truth["lambda"])


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("harvest", {"rates": [20]}, "less than 1"),
        ("harvest", {"first_ages": [40]}, "past the longevity"),
        ("risk", {"adult_harvest": []}, "at least 1"),
        ("risk", {"first_age": 9}, "Raise adult_age"),
        ("risk", {"trajectories": 1_000_000, "years": 200}, "too large"),
    ],
)
def test_impossible_or_oversized_harvest_and_risk_settings_are_refused(
    atlantic, method, settings, message
):
    with pytest.raises(bs.InputError, match=message):
        getattr(atlantic, method)(**settings)
