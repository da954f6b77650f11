import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayes_shark.biology import production as p

GRID = np.linspace(1e-6, 1, 200_001)


@given(st.floats(0.02, 0.98))
def test_exponent_inverts_bmsy_k(ratio):
    assert p.bmsy_k(p.shape_exponent(ratio)) == pytest.approx(ratio, rel=1e-9)


@pytest.mark.parametrize("n", [0.5, 1.0, 1.188, 2.0, 4.0])
def test_peaks_by_brute_force(n):
    peak = np.exp(-1) if n == 1 else n ** (-1 / (n - 1))
    for curve, fmsy in [(p.fletcher_schaefer, 0.3 / 2), (p.pella_tomlinson, 0.3 / n)]:
        surplus = curve(GRID, 0.3, n)
        assert GRID[surplus.argmax()] == pytest.approx(peak, abs=1e-4)
        assert surplus.max() == pytest.approx(fmsy * peak, rel=1e-6)
        assert surplus[-1] == 0
    assert (p.fletcher_schaefer(GRID, 0.3, n) / GRID).max() == pytest.approx(0.3, rel=1e-4)


def test_fletcher_schaefer_as_published():
    n, r, depletion = 1.5, 0.3, 0.8
    peak, g = n ** (-1 / (n - 1)), n ** (n / (n - 1)) / (n - 1)
    expected = r * peak / 2 * g * depletion * (1 - depletion ** (n - 1))
    assert p.fletcher_schaefer(depletion, r, n) == pytest.approx(expected)
