import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs
from examples.compare_fits import main


def test_saved_fits_are_compared_with_their_caveats(small_model, fresh_fit, tmp_path):
    (tmp_path / "base").mkdir()
    with pytest.warns(bs.AssessmentWarning, match="not converged"):
        rushed = small_model.fit(seed=1, draws=30, tune=100, progress=False)
    paths = [fresh_fit.save(tmp_path / "base/fit.nc"), rushed.save(tmp_path / "=a & $b^$.nc")]

    assert main([*map(str, paths), "--out", str(tmp_path / "out")]) == 0

    table = pd.read_csv(tmp_path / "out/comparison.csv").fillna("").set_index(["fit", "quantity"])
    for name, fit in {"base": fresh_fit, "'=a & $b^$": rushed}.items():
        stock, fishing = fit.draws("b_bmsy[2020]"), fit.draws("f_fmsy[2020]")
        row = table.loc[name].loc["b_bmsy"]
        assert row["median"] == pytest.approx(np.median(stock))
        assert row["p_green"] == pytest.approx(np.mean((stock >= 1) & (fishing <= 1)))
        assert ("NOT CONVERGED" in row["caveats"]) == (fit is rushed)
    page = (tmp_path / "out/comparison.html").read_text(encoding="utf-8")
    assert "=a &amp; $b^$:</b> NOT CONVERGED" in page
    assert (tmp_path / "out/comparison.png").read_bytes().startswith(b"\x89PNG")


def test_what_cannot_be_compared_is_refused(fresh_fit, tmp_path, capsys):
    fit = fresh_fit.save(tmp_path / "a.nc")
    life = bs.load_spec("north-atlantic-demography").model().fit(seed=1, progress=False)
    cases = {
        "two fits would be called 'a'": [fit, fit],
        "not an assessment": [fit, life.save(tmp_path / "life.nc")],
        "absent.nc": [tmp_path / "absent.nc"],
    }
    for message, paths in cases.items():
        assert main([*map(str, paths), "--out", str(tmp_path / "out")]) == 2
        assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
