import errno
import os
import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_shark as bs


def test_a_fit_comes_back_whole(fresh_fit, tmp_path):
    fresh_fit.project(years=5, catch=[40, 400])
    tables = fresh_fit.tables()
    loaded = bs.load_fit(fresh_fit.save(tmp_path / "fit.nc"))
    assert loaded.model == fresh_fit.model
    assert (loaded.seed, loaded.sampling) == (1, fresh_fit.sampling)
    assert loaded.versions["nutpie"] == fresh_fit.versions["nutpie"]
    xr.testing.assert_equal(loaded.idata, fresh_fit.idata)
    assert loaded.tables().keys() == tables.keys()
    for name, table in loaded.tables().items():
        pd.testing.assert_frame_equal(table, tables[name], obj=name)
    again = loaded.model.fit(seed=loaded.seed, progress=False)
    np.testing.assert_array_equal(again.draws("K"), fresh_fit.draws("K"))
    assert pickle.loads(pickle.dumps(loaded.model)) == loaded.model


def test_damaged_foreign_and_newer_files_are_refused(small_fit, tmp_path):
    path = small_fit.save(tmp_path / "fit.nc")
    (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(bs.InputError, match=r"cut\.nc.*cut short"):
        bs.load_fit(tmp_path / "cut.nc")
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(bs.InputError, match="not a fit saved by"):
        bs.load_fit(tmp_path / "other.nc")
    with h5py.File(path, "r+") as file:
        file.attrs["bayes_shark_format"] = 99
    with pytest.raises(bs.InputError, match=r"format 99.*Upgrade"):
        bs.load_fit(path)
    with pytest.raises(bs.InputError, match="no such file"):
        bs.load_fit(tmp_path / "absent.nc")


def test_a_full_disk_leaves_the_earlier_file(small_fit, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "fit.nc"
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(bs.InputError, match="No space left"):
        small_fit.save(path)
    assert [item.read_text(encoding="utf-8") for item in tmp_path.iterdir()] == ["earlier"]
