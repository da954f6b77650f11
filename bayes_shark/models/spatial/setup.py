"""From a model's data and options to the form and the arrays that its equations take."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.models.assessment.life_options import Maturity
from bayes_shark.models.spatial import multifan
from bayes_shark.models.spatial.description import SpatialDescription, within
from bayes_shark.models.spatial.fishing import Fishing
from bayes_shark.models.spatial.layout import Form, Layout, LifeData
from bayes_shark.models.spatial.life import Life, life_data, mortality_at_age
from bayes_shark.models.spatial.population import Population
from bayes_shark.models.spatial.recruits import Recruits
from bayes_shark.models.spatial.selectivity import Curves
from bayes_shark.models.spatial.sizes import KINDS, Samples
from bayes_shark.models.spatial.tags import Tagging


class Setup:
    def __init__(self, model: SpatialDescription[Any]) -> None:
        self.model = model
        self.fishing, self.curves, self.recruits = Fishing(model), Curves(model), Recruits(model)
        given = {kind: getattr(model.data, f"{kind}s") for kind in KINDS}
        samples = (Samples(model, kind, sizes) for kind, sizes in given.items() if sizes)
        #: The lengths and the weights, if any of them are fitted.
        self.sizes = {item.kind: item for item in samples if len(item.size)}
        self.tagging = Tagging(model, self.fishing) if model.data.has_tags else None

    @cached_property
    def tags(self) -> Tagging | None:
        """The tags, if any could have been recaptured once they had mixed."""
        return self.tagging if self.tagging and len(self.tagging.cells) else None

    @cached_property
    def current(self) -> Array:
        """Whether each census is in the current years."""
        years, last = self.model.current_years, self.model.data.last_year
        return within(
            self.model._census_times, (last + 1 - years, last) if isinstance(years, int) else years
        )

    @cached_property
    def impact_groups(self) -> dict[str, Array]:
        """Whether each fleet is in each group."""
        if given := self.model.impact_groups:
            return {name: np.isin(self.model.data.fleets, fleets) for name, fleets in given.items()}
        return {name: self.fishing.fleet_q == at for at, name in enumerate(self.fishing.q_names)}

    @cached_property
    def form(self) -> Form:
        model, data = self.model, self.model.data
        curves = {curve.options.curve for curve in self.curves.curves}
        shifted = (model.multifan_version or multifan.SHIFT_MENDED) < multifan.SHIFT_MENDED
        return Form(
            seasons=data.seasons,
            recruitments=model.recruitments,
            multifan=model._multifan,
            first_movement=shifted % data.seasons,
            regions=len(data.regions) > 1,
            routes=bool(len(data.routes)),
            movement_by_age=model.movement.by_age and bool(len(data.routes)),
            regional_deviations=len(data.regions) > 1 and model.recruitment.regional_sd > 0,
            length_offsets=model.growth.free_ages > 1,
            maturity_at_length=isinstance(model.maturity, Maturity)
            and bool(model.maturity.length50),
            fished_start=model.initial_years > 0,
            splines="spline" in curves,
            logistics="logistic" in curves,
            seasonal_q=bool(model.season_groups),
            walks=bool(len(self.fishing.steps)),
            tonnes=bool(data.in_weight.any()),
            robust_effort=model.effort_errors == "robust",
            rounds=self.fishing.rounds,
            bias_correction=model.recruitment.bias_correction,
            yearly_totals=self.recruits.yearly,
            scaled_unfished=model.unfished_recruits == "scaled",
            mixing=min(int(self.tags.mixing.max()), 2) if self.tags else 0,
        )

    @cached_property
    def _life_data(self) -> LifeData:
        times, _, in_yield = self.fishing.timing
        return life_data(self.model, times, in_yield)

    @cached_property
    def typical(self) -> Life:
        """Growth and mortality as the options give them, from which defaults are worked out."""
        growth, data = self.model.growth, self._life_data
        values = {
            "first_length": growth.first_length,
            "last_length": growth.last_length,
            "k": growth.k,
            "length_sd": growth.sd,
            "length_sd_trend": growth.sd_trend,
            "length_offset": np.zeros(len(data.offset_age)),
            "M": np.exp(np.log(mortality_at_age(self.model)).mean()),
            "M_multiplier": np.ones(len(data.mortality_powers)),
        }
        return Life(self.form, data, {name: np.asarray(item) for name, item in values.items()})

    @cached_property
    def typical_numbers(self) -> Array:
        """By age, for each recruit, if F were as great as M."""
        return np.asarray(self.typical.per_recruit(2 * self.typical.mortality))

    @cached_property
    def layout(self) -> Layout:
        model, data, life = self.model, self.model.data, self._life_data
        period, same = np.arange(data.periods), np.eye(model.ages)
        at_census = period % model._census_seasons == 0
        one_older = same[np.minimum(np.arange(model.ages) + 1, model.ages - 1)]
        ageing = np.where(at_census[:, None, None], one_older, same)
        ageing[0] = np.diag(1 - life.newborn)  # The start is at a census, and needs only recruits.
        sizes = {kind: item.data(self.fishing) for kind, item in self.sizes.items()}
        return Layout(
            in_region=np.eye(len(data.regions))[data.fleet_region],
            ageing=ageing,
            season_of=period % data.seasons,
            census_of=period // model._census_seasons,
            at_census=1.0 * at_census,
            one_older=one_older,
            periods_of_census=period.reshape(-1, model._census_seasons),
            periods_of_year=period.reshape(-1, data.seasons),
            censuses_of_year=self.recruits.census.reshape(-1, model.recruitments),
            initial_periods=period.reshape(-1, data.seasons)[: max(model.initial_years, 1)],
            current=self.current / self.current.sum(),
            kept=1.0 - np.array([np.ones(len(data.fleets)), *self.impact_groups.values()]),
            life=life,
            curves=self.curves.data(self.typical_numbers, self.typical.weight),
            fishing=self.fishing.data(self.curves.curve_of),
            recruits=self.recruits.data(),
            length=sizes.get("length"),
            weight=sizes.get("weight"),
            tags=self.tags.data() if self.tags else None,
        )

    @cached_property
    def latents(self) -> dict[str, dict[str, Any]]:
        """The vectors that are estimated beside the parameters, with their dimensions' labels."""
        census, steps = {"census": self.labelled(self.model._census_times)}, self.fishing.steps
        found: dict[str, dict[str, Any]] = {"log_recruits": census}
        if self.form.regional_deviations:
            found["regional_deviation"] = census | {"region": self.model.data.regions}
        if self.form.walks:
            found["q_step"] = {"step": [f"{w}, {y}, {s}" for w, y, s, _ in steps.to_numpy()]}
        return found | {"effort_deviation": {"record": range(len(self.fishing.records))}}

    def shape_of(self, latent: str) -> tuple[int, ...]:
        return tuple(map(len, self.latents[latent].values()))

    @staticmethod
    def labelled(times: Array) -> list[float]:
        """Times in years, as whole numbers if they all are."""
        return list((times.round(4) if (times % 1).any() else times.astype(int)).tolist())

    @property
    def needs(self) -> list[str]:
        """The posterior's variables from which ``population`` works out everything else."""
        return [*(item.name for item in self.model._parameters), *self.latents]

    def population(self, values: Mapping[str, Array]) -> Population:
        """The equations in NumPy, for the draws of the variables that it ``needs``."""
        return Population(self.form._replace(rounds=0), self.layout, values)
