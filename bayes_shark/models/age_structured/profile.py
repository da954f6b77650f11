"""The profile over R0: which data ask for a large stock, and which for a small one."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from bayes_shark.analysis.base import Analysis, Check
from bayes_shark.arrays import Array
from bayes_shark.errors import Faults
from bayes_shark.models.age_structured import drawing
from bayes_shark.priors import Fixed
from bayes_shark.report.blocks import Picture, Section
from bayes_shark.validation import Positive, Settings

if TYPE_CHECKING:
    import pymc as pm
    from matplotlib.axes import Axes

    from bayes_shark.inference.drawn import Drawn


class ProfileSettings(Settings):
    #: The values of R0. By default ``points`` of them, spread over the posterior.
    values: Annotated[tuple[Positive, ...], Field(min_length=2, max_length=200)] | None = None
    points: Annotated[int, Field(ge=3, le=200)] = 12


class Profile(Analysis):
    """The mode at each of a series of fixed values of R0, by component of the data.

    This is what ``fit.profile()`` returns.
    """

    name = "profile"
    settings_type = ProfileSettings

    @classmethod
    def verify(cls, model: Any, settings: ProfileSettings, faults: Faults) -> None:
        if isinstance(model.priors_in_force["R0"], Fixed) and not settings.values:
            faults.add("R0 is fixed, so its posterior has no range. Give the profile its values.")

    @classmethod
    def compute(
        cls, fit: Any, settings: ProfileSettings, progress: bool
    ) -> dict[str, pd.DataFrame]:
        low, middle, high = np.quantile(fit.draws("R0"), [0.002, 0.5, 0.975])
        grid = np.unique(settings.values or np.geomspace(0.9 * low, high, settings.points))
        rng = np.random.default_rng(fit.seed)
        rows: list[tuple[float, str, float, bool]] = []
        built = fit.model.replace(priors={"R0": float(middle)}).build()
        # A catch that cannot be taken is only penalised, however large, so that each R0 has a mode.
        built.set_data("least_taken", 0.0)
        # Outwards from the middle, so that each search begins at its neighbour's mode.
        for side in (grid[grid >= middle], grid[grid < middle][::-1]):
            rows += _modes(fit.model, built, side, rng)
        table = pd.DataFrame(rows, columns=["R0", "component", "value", "converged"])
        table["change"] = table["value"] - table.groupby("component")["value"].transform("min")
        return {"profile": table.sort_values("R0", kind="stable", ignore_index=True)}

    @property
    def table(self) -> pd.DataFrame:
        """``R0, component, value, converged, change``: minus the log density, and its rise."""
        return self._tables["profile"].copy()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each component's rise above its own best value.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return self._marked(drawing.profile(self.table, ax))

    def checks(self) -> list[Check]:
        missed = self.table.query("not converged")["R0"].nunique()
        remedy = "The mode was not found at some values of R0; read the profile without them."
        return [Check.judged("profile modes missed", missed, "0", not missed, remedy, "warn")]

    def sections(self) -> list[Section]:
        caption = (
            "Minus the log density of each component at the mode for a fixed R0, above its least "
            "value. Components whose lowest points lie far apart disagree on the size of the "
            "stock. The prior on R0 is left out."
        )
        return [Section("Profile over R0", [Picture(self.plot, caption)])]


def _modes(
    model: Any, built: "pm.Model", grid: Array, rng: np.random.Generator
) -> Iterator[tuple[float, str, float, bool]]:
    from bayes_shark.inference.laplace import find_mode
    from bayes_shark.inference.posterior import Posterior

    near = None
    for r0 in grid:
        built.set_data("R0", r0)
        posterior = Posterior(built)
        mode = find_mode(posterior, rng, starts=1, near=near)
        near, total = mode.point, mode.log_density
        parts = _components(model, posterior.drawn(near[None]))
        parts = {"total": total, **parts, "other priors": total - sum(parts.values())}
        yield from ((r0, name, -value, mode.converged) for name, value in parts.items())


def _components(model: Any, drawn: "Drawn") -> dict[str, float]:
    setup = model._setup
    observed = {"index": model.data.index["index"]}
    observed |= {f"{word}s": own.samples["fleet"] for word, own in setup.compositions.items()}
    observed |= {kind: rows["fleet"] for kind, rows in setup.measurements.items()}
    parts: dict[str, float] = {}
    for kind, names in observed.items():
        if len(names):
            pointwise = drawn.log_density(kind)[0]
            words = kind.replace("_", " ")
            parts |= {f"{words} {name}": pointwise[names == name].sum() for name in names.unique()}
    if setup.estimates_deviations:
        parts["recruitment"] = -0.5 * float(np.sum(drawn["deviation_z"] ** 2))
    return parts | {"catch not taken": float(drawn["catch_not_taken"][0])}
