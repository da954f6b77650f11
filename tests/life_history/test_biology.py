import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize

from bayes_shark.biology import growth, leslie, maturity, mortality, recruitment
from bayes_shark.biology.per_recruit import PerRecruit
from bayes_shark.biology.recruitment import BevertonHolt, LowFecundity, Ricker, recruits


def test_growth_parameterisations_agree():
    young, old = growth.von_bertalanffy(np.array([1.0, 20.0]), 310, 0.13, -1.77)
    assert young == approx(310 * (1 - np.exp(-0.13 * 2.77)))
    assert growth.linf_from_lengths(1, young, 20, old, 0.13) == approx(310)
    assert growth.t0_from_length(1, young, 310, 0.13) == approx(-1.77)
    assert growth.age_at_length(old, 310, 0.13, -1.77) == approx(20)


def test_maturity_and_litter():
    lengths = np.array([100.0, 153.25, 200.0])
    expected = 1 / (1 + np.exp(24.52 - 0.16 * lengths))
    assert maturity.logistic(lengths, 153.25, 0.16) == approx(expected)
    assert maturity.logistic(np.array([0.0, 1e4]), 5e3, 100) == approx([0, 1])
    assert maturity.litter_size(np.array([50.0, 200.0]), -45.54, 0.455) == approx([0, 45.46])
    assert maturity.optimal_age(0.21, 0.2) == approx(6.78, abs=0.005)


def test_length_scaled_mortality_matches_the_later_assessment():
    rates = mortality.length_scaled(np.arange(24), 0.147, -0.97, 0.23, 0, 24)
    assert rates[:5] == approx([0.785, 0.488, 0.370, 0.306, 0.267], abs=5e-4)
    assert rates.mean() == approx(0.23)
    assert mortality.length_scaled(np.arange(3, 24), 0.147, -0.97, 0.2, 3, 24).mean() == approx(0.2)


def test_mortality_matches_the_extremes_in_the_thesis():
    assert np.exp(-mortality.chen_watanabe(0, 0.13, -1.77)) == approx(0.53, abs=0.005)
    assert np.exp(-mortality.hoenig(21)) == approx(0.82, abs=0.005)
    heaviest = growth.weight(growth.von_bertalanffy(21, 310, 0.13, -1.77), 3.18e-6, 3.13)
    assert np.exp(-mortality.peterson_wroblewski(heaviest)) == approx(0.91, abs=0.005)


def test_the_other_methods_by_hand():
    logged = -0.0066 - 0.279 * np.log10(310) + 0.6543 * np.log10(0.13) + 0.4634 * np.log10(15)
    assert mortality.pauly(310, 0.13, 15) == approx(10**logged)
    assert mortality.then(29) == approx(0.224, abs=5e-4)
    assert mortality.then_growth(100, 0.2) == approx(0.2783, abs=1e-4)
    assert mortality.lorenzen(1.0) == approx(0.4103, abs=1e-4)
    assert (mortality.jensen_maturity(5), mortality.jensen_growth(0.2)) == approx((0.33, 0.3))


def test_chen_watanabe_in_old_age():
    k, t0 = 0.13, -1.77
    end = -np.log(1 - np.exp(k * t0)) / k + t0
    rest = np.exp(-k * (end - t0))
    expected = k / (1 - rest + k * rest * (20 - end) - 0.5 * k**2 * rest * (20 - end) ** 2)
    assert mortality.chen_watanabe(20, k, t0) == approx(expected)
    assert mortality.chen_watanabe(np.array([45, 200]), k, t0) == approx([5, 5])


@pytest.mark.parametrize(
    ("rate", "low", "high"), [(0.22, 3.81, 22.2), (0.27, 3.68, 20.6)], ids=["qt50", "qt75"]
)
def test_recruitment_potential(rate, low, high):
    assert recruitment.recruitment_potential(26, 3, rate, 2 * rate) == approx(low, abs=0.005)
    assert recruitment.recruitment_potential(62, 1, rate, 2 * rate) == approx(high, abs=0.05)


@pytest.mark.parametrize("kind", [BevertonHolt, Ricker])
@given(h=st.floats(0.21, 0.99), phi0=st.floats(0.1, 100))
def test_steepness_means_what_it_says(kind, h, phi0):
    curve = kind.from_steepness(1000.0, h, phi0)
    assert recruits(curve, np.array([0, 200, 1000]) * phi0) == approx([0, 1000 * h, 1000])
    assert (curve.steepness(phi0), curve.equilibrium(phi0)) == approx((h, 1000))
    assert recruits(curve, 1e-9) / 1e-9 == approx(curve.beta)


def test_alpha_is_the_greatest_recruitment():
    assert recruits(Ricker(50.0, 3.0), np.linspace(0, 200, 20001)).max() == approx(50)
    assert recruits(BevertonHolt(50.0, 1 / 3), 1e12) == approx(50)


def test_low_fecundity_curve():
    curve = LowFecundity(100.0, 0.3, 2.0, 21.9)
    steepness = 0.2 * np.exp(np.log(21.9) * 0.3 * (1 - 0.2**2))
    assert recruits(curve, np.array([438, 2190])) == approx([100 * steepness, 100])
    assert curve.steepness() == approx(steepness)


@pytest.mark.parametrize(
    ("h", "s_frac", "beta"),
    [(0.681, 1, 0.292), (0.520, 0.596, 0.422), (0.459, 0.472, 0.486), (0.936, 1, 0.387)],
)
def test_low_fecundity_match_of_table_a1(h, s_frac, beta):
    assert recruitment.matching_low_fecundity(h, 25) == approx((s_frac, beta), abs=0.001)


@pytest.mark.parametrize(("h", "pups"), [(0.22, 1.5), (0.3, 4), (0.6, 3), (0.8, 500), (0.97, 2)])
def test_low_fecundity_match_is_the_least_squares_optimum(h, pups):
    def loss(point):
        def gap(d):
            low = d * pups ** (point[0] * (1 - d ** point[1]))
            return (low - 4 * h * d / (1 - h + (5 * h - 1) * d)) ** 2

        return integrate.quad(gap, 0, 1, epsabs=1e-13)[0]

    bounds = [(0, 1), (0.01, 100)]
    options = {"xatol": 1e-6, "fatol": 1e-14}
    best = optimize.minimize(loss, [0.5, 1], method="Nelder-Mead", bounds=bounds, options=options)
    assert recruitment.matching_low_fecundity(h, pups) == approx(tuple(best.x), rel=0.005)


AGES = np.arange(12)
SCHEDULES = {
    "mortality": 0.15 + 0.3 * np.exp(-AGES),
    "selectivity": np.minimum(AGES / 3, 1),
    "spawning": 6.0 * (AGES >= 5),
    "weight": 1.0 + AGES,
}


def project_to_equilibrium(curve, f, plus_group):
    rates, selected, spawning, weight = SCHEDULES.values()
    total, numbers = rates + f * selected, np.full(12, 100.0)
    for _ in range(4000):
        left = numbers * np.exp(-total)
        numbers = np.concatenate([[0], left[:-1]])
        numbers[-1] += left[-1] * plus_group
        numbers[0] = recruits(curve, numbers @ spawning)
    catch = numbers * f * selected / total * (1 - np.exp(-total))
    return numbers[0], numbers @ spawning, catch @ weight


@pytest.mark.parametrize("plus_group", [True, False])
@pytest.mark.parametrize("name", ["beverton_holt", "flat", "ricker", "low_fecundity"])
def test_equilibria_equal_long_projections(name, plus_group):
    stock = PerRecruit(**SCHEDULES, last=11, plus_group=plus_group)
    phi0 = stock.at(0.0)["spawners"]
    curve = {
        "beverton_holt": BevertonHolt.from_steepness(1000, 0.6, phi0),
        "flat": BevertonHolt.from_steepness(1000, 1.0, phi0),
        "ricker": Ricker.from_steepness(1000, 0.6, phi0),
        # A steeper dome makes the projection cycle about its equilibrium.
        "low_fecundity": LowFecundity(1000, 0.6, 1.3, phi0),
    }[name]
    for f in (0.0, 0.12, 1.5):
        found = stock.equilibrium(curve, f)
        expected = project_to_equilibrium(curve, f, plus_group)
        assert (found["recruits"], found["spawners"], found["yield"]) == approx(expected, abs=1e-6)
    assert found["recruits"] == (1000 if name == "flat" else 0)
    grid = np.linspace(0, 2, 20001)
    best = grid[stock.equilibrium(curve, grid)["yield"].argmax()]
    assert stock.fmsy(curve) == approx(best, abs=1e-4)


@pytest.mark.parametrize("h", [0.20001, 0.201])
def test_msy_is_found_for_a_barely_viable_stock(h):
    stock = PerRecruit(**SCHEDULES, last=11, plus_group=True)
    curve = BevertonHolt.from_steepness(1.0, h, stock.at(0.0)["spawners"])
    assert stock.equilibrium(curve, stock.fmsy(curve))["spawners"] == approx(
        stock.equilibrium(curve, 0.0)["spawners"] / 2, rel=0.005
    )


@given(seed=st.integers(0, 10**6), scale=st.floats(-30, 12), ages=st.integers(2, 300))
def test_euler_lotka_is_solved_for_extreme_schedules(seed, scale, ages):
    rng = np.random.default_rng(seed)
    net, years = np.exp(scale + rng.normal(0, 6, ages)), np.arange(1.0, ages + 1)
    net[: rng.integers(ages - 1)] = 0
    rate = leslie.discount_rate(net, years)
    assert np.sum(net * np.exp(-rate * years)) == approx(1, abs=1e-7)


def test_a_level_population_has_a_generation_time():
    found = leslie.growth(np.array([0, 0.5, 0.5]), np.arange(3.0))
    assert (found["lambda"], found["generation_time"]) == approx((1, 2.5))
    assert found["doubling_time"] == np.inf


def growth_rate(rate, xp):
    return leslie.discount_rate(3 * (AGES >= 4) * xp.exp(-rate * AGES), AGES + 1.0, xp)


def fmsy(h, xp):
    stock = PerRecruit(**SCHEDULES, last=11, plus_group=True, xp=xp)
    return stock.fmsy(BevertonHolt.from_steepness(1.0, h, stock.at(0.0)["spawners"]))


def low_fecundity_shape(h, xp):
    return recruitment.matching_low_fecundity(h, 25.0, xp)[1]


@pytest.mark.parametrize("search", [growth_rate, fmsy, low_fecundity_shape])
def test_a_search_in_a_graph_has_the_value_and_the_slope_of_numpys(search):
    import pytensor
    import pytensor.tensor as pt

    given = pt.dscalar()
    found = search(given, pt)
    mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
    with pytensor.config.change_flags(cxx=""):  # Or the loop's body would be compiled.
        value, slope = pytensor.function([given], [found, pt.grad(found, given)], mode=mode)(0.45)
    assert value == approx(search(0.45, np), rel=1e-4)
    assert slope == approx((search(0.455, np) - search(0.445, np)) / 0.01, rel=0.005)
