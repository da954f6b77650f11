import numpy as np
import pytest

import bayes_shark as bs
from bayes_shark.inference import chain, checkpoints, engine
from tests.foundation.toy_models import normal_mean, sample

SETTINGS = {"chains": 3, "tune": 100, "draws": 100, "thin": 2, "retries": 0, "max_halvings": 4}


class Power(BaseException):
    """The machine went down."""


@pytest.fixture
def iterations(monkeypatch):
    """Counts the sampler's iterations, and cuts the power once they pass its ``limit``."""
    monkeypatch.setattr(checkpoints, "INTERVAL", 0.0)
    count, start = {"done": 0, "limit": np.inf}, chain.Chain.__init__

    def counted(self, *arguments):
        start(self, *arguments)
        call = self.call

        def limited(*given):
            if count["done"] > count["limit"]:
                raise Power
            first, last, thin = self.job[[chain.s.FIRST, chain.s.DRAWS, chain.s.THIN]]
            count["done"] += (last - first) * thin
            return call(*given)

        self.call = limited

    monkeypatch.setattr(chain.Chain, "__init__", counted)
    return count


def interrupted(folder, iterations, limit, **settings):
    iterations.update(done=0, limit=limit)
    with checkpoints.kept_in(folder), pytest.raises(Power):
        sample(normal_mean([2.0]), cores=1, **SETTINGS | settings)
    before = iterations["done"]
    iterations.update(done=0, limit=np.inf)
    return before


@pytest.mark.parametrize("adaptation", ["low_rank", "mode"])
@pytest.mark.parametrize("limit", [5, 170, 420, 730])
def test_a_resumed_run_gives_the_same_draws_and_repeats_nothing(
    tmp_path, iterations, limit, adaptation
):
    whole = sample(normal_mean([2.0]), adaptation=adaptation, **SETTINGS)
    before = interrupted(tmp_path, iterations, limit, adaptation=adaptation)
    with checkpoints.kept_in(tmp_path):
        resumed = sample(normal_mean([2.0]), adaptation=adaptation, cores=1, **SETTINGS)
    assert before + iterations["done"] == 3 * 300
    np.testing.assert_array_equal(resumed.drawn["mean"], whole.drawn["mean"])
    np.testing.assert_array_equal(resumed.statistics["n_steps"], whole.statistics["n_steps"])


def test_the_mode_is_not_sought_twice(tmp_path, iterations, monkeypatch):
    interrupted(tmp_path, iterations, 50, adaptation="mode")
    monkeypatch.setattr(engine, "find_mode", None)
    with checkpoints.kept_in(tmp_path):
        assert sample(normal_mean([2.0]), adaptation="mode", **SETTINGS).drawn.size == 300


@pytest.mark.parametrize(
    ("model", "change"),
    [
        (normal_mean([2.5]), {}),
        (normal_mean([2.0], mean=3.0), {}),
        (normal_mean([2.0]), {"seed": 2}),
        (normal_mean([2.0]), {"target_accept": 0.8}),
    ],
    ids=["data", "prior", "seed", "sampler"],
)
def test_another_run_never_resumes_from_it(tmp_path, iterations, model, change):
    interrupted(tmp_path, iterations, 420)
    with checkpoints.kept_in(tmp_path):
        sample(model, cores=1, **SETTINGS | change)
    assert iterations["done"] == 3 * 300


def test_a_damaged_checkpoint_is_named_and_the_run_starts_again(tmp_path, iterations):
    interrupted(tmp_path, iterations, 420)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:1000])
    with checkpoints.kept_in(tmp_path), pytest.warns(bs.AssessmentWarning, match=path.name):
        sample(normal_mean([2.0]), cores=1, **SETTINGS)
    assert iterations["done"] == 3 * 300


def test_a_full_disk_does_not_end_the_run(tmp_path, iterations, monkeypatch):
    def full(path, content):
        raise bs.InputError("No space left on device")

    monkeypatch.setattr(checkpoints, "write_atomically", full)
    with checkpoints.kept_in(tmp_path), pytest.warns(bs.AssessmentWarning, match="No space"):
        assert sample(normal_mean([2.0]), **SETTINGS).drawn.size == 300


def test_a_short_run_writes_nothing(tmp_path):
    with checkpoints.kept_in(tmp_path / "new"):
        sample(normal_mean([2.0]), **SETTINGS)
    assert not list(tmp_path.iterdir())


def test_fit_resumes_without_a_seed_and_clearing_spares_other_files(tmp_path, iterations, capsys):
    model = bs.load_spec("north-pacific").model()
    settings = SETTINGS | {"checkpoint": tmp_path, "cores": 1}
    iterations["limit"] = 420
    with pytest.raises(Power):
        model.fit(**settings)
    iterations["limit"] = np.inf
    with pytest.warns(bs.AssessmentWarning, match="not converged"):
        model.fit(**settings)
    assert iterations["done"] == 3 * 300
    assert engine.RESUMING in capsys.readouterr().err
    (tmp_path / "notes.txt").touch()
    checkpoints.clear(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_folder_that_cannot_be_written_is_refused_before_sampling(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(bs.InputError, match="checkpoints cannot be written"):
        bs.load_spec("north-pacific").model().fit(checkpoint=tmp_path / "file")
