"""The one description of a life history."""

import warnings
from collections.abc import Mapping

import pandas as pd

from bayes_shark.errors import AssessmentWarning, Faults, unknown_name
from bayes_shark.models.life_history import parameters
from bayes_shark.models.life_history.plausibility import cautions, verify_ages_from_zero
from bayes_shark.models.life_history.schedules import METHODS, Schedules
from bayes_shark.models.life_history.traits import Traits
from bayes_shark.validation import plain

_GROWTH = (
    {"linf", "k", "t0"},
    {"linf", "k", "birth_length"},
    {"k", "age1", "length1", "age2", "length2"},
)


class LifeHistory(Traits):
    """A female's growth, maturity, pups and natural mortality, in years, cm and kg.

    Each biological value is a number or a prior. Longevity, maturity and mortality are always
    needed, and the rest only where something uses it. In a spec this is ``[options.life_history]``.

    Parameters
    ----------
    longevity : float or Prior
        The oldest age, rounded to whole years. A prior needs both bounds.
    linf, k, t0, birth_length : float or Prior, optional
        Von Bertalanffy growth: ``linf`` (cm) and ``k`` (per year), with the age at zero length or
        the length at birth.
    age1, length1, age2, length2 : float, optional
        Or, with ``k``, two ages and the lengths at them. The lengths may be priors.
    weight_a, weight_b : float or Prior, optional
        Weight in kg is ``weight_a`` × length ^ ``weight_b``.
    maturity_age, maturity_length : float or Prior
        One of the two. Maturity is knife-edge there, unless it has a slope.
    maturity_slope : float or Prior, optional
        Makes maturity logistic, with this slope per year or per cm, and a half at that age or
        length.
    litter_size, litter_intercept, litter_slope : float or Prior, optional
        Pups of both sexes in a litter: one size, or a line in the mother's length.
    gestation : float or Prior, optional
        Years from maturity to the first birth. With it every model describes the same animal, which
        neither lives nor gives birth past longevity. Without it each keeps its paper's convention.
    breeding_cycle : float or Prior, optional
        Years from one litter to the next. A litter needs it.
    female_share : float or Prior, optional
        The share of pups that are female; a half unless given.
    mortality, survival : float, Prior or list
        Natural mortality per year, or annual survival: one value, or one for each stage. Give one
        of these two, or ``mortality_method``.
    stages : list of int, optional
        The first age of each stage. Unless given, a list of values is by age, and its last goes on.
    mortality_method : str or list of str
        An indirect method, such as ``"hoenig"``, ``"then"`` or ``"lorenzen"``; or several, whose
        spread makes a prior for each stage. `mortality_table` compares them.
    survival_distribution : "triangular" or "lognormal", optional
        The family of that prior; triangular unless given.
    M_multiplier : float or Prior, optional
        A factor on natural mortality, drawn separately for each age.
    target_mortality, target_age : float, optional
        For ``"length_scaled"``: the mean mortality, which may be a prior, from this age (0 unless
        given) to longevity.
    temperature : float or Prior, optional
        For ``"pauly"``: the mean water temperature, °C.

    Examples
    --------
    >>> life = bs.LifeHistory(  # An invented species.
    ...     longevity=bs.Uniform(lower=25, upper=30),
    ...     maturity_age=8,
    ...     litter_size=bs.LogNormal(median=14, cv=0.15),
    ...     gestation=1,
    ...     breeding_cycle=2,
    ...     mortality=[0.5, 0.3, 0.15],
    ... )
    >>> table = life.mortality_table()
    """

    @classmethod
    def _verify_as_given(cls, given: Mapping[str, object]) -> None:
        for name in ("mortality", "survival") if given.get("stages") is None else ():
            verify_ages_from_zero(name, given.get(name))

    def verify(self) -> None:
        faults = Faults()
        self._verify_size(faults)
        self._verify_reproduction(faults)
        self._verify_mortality(faults)
        faults.raise_any()
        parameters.in_force(self, {})

    def _verify_size(self, faults: Faults) -> None:
        growth = self._given(*set().union(*_GROWTH))
        if growth and growth not in _GROWTH:
            faults.add(
                f"growth has {', '.join(sorted(growth))}. Give linf, k and t0; or linf, k and "
                "birth_length; or k, age1, length1, age2 and length2."
            )
        elif "age1" in growth and (self.age1 or 0) >= (self.age2 or 0):
            faults.add("age1 must be less than age2.")
        if len(self._given("weight_a", "weight_b")) == 1:
            faults.add("give both weight_a and weight_b.")
        for name in sorted(self._given("weight_a", "maturity_length", "litter_slope")):
            if not growth:
                faults.add(f"{name} needs a growth curve. Give linf, k and t0.")

    def _verify_reproduction(self, faults: Faults) -> None:
        if len(self._given("maturity_age", "maturity_length")) != 1:
            faults.add("give either maturity_age or maturity_length.")
        litter = self._given("litter_size", "litter_intercept", "litter_slope")
        if litter and litter not in ({"litter_size"}, {"litter_intercept", "litter_slope"}):
            faults.add("give either litter_size, or both litter_intercept and litter_slope.")
        if litter and self.breeding_cycle is None:
            faults.add("breeding_cycle is missing. Give the years from one litter to the next.")

    def _verify_mortality(self, faults: Faults) -> None:
        if len(self._given("mortality", "survival", "mortality_method")) != 1:
            faults.add("give exactly one of mortality, survival and mortality_method.")
            return
        if () in (self.mortality, self.survival, self.mortality_method, self.stages):
            faults.add("a list is empty. Give it a value, or remove it.")
            return
        for method in self._methods:
            if method not in METHODS:
                faults.add(unknown_name("mortality_method", method, METHODS))
            elif lacking := self._lacks(*METHODS[method][0]):
                faults.add(f'mortality_method "{method}" needs {" and ".join(lacking)}. Give it.')
        several = len(self._methods) > 1
        if len(set(self._methods)) < len(self._methods):
            faults.add("mortality_method names a method twice. Remove one.")
        if self.survival_distribution and not several:
            faults.add("survival_distribution needs several methods in mortality_method.")
        if self.target_age is not None and self.target_mortality is None:
            faults.add("target_age needs target_mortality. Give it, or remove target_age.")
        if self.stages is None:
            return
        values = self.survival if self.mortality is None else self.mortality
        if self.stages[0] != 0 or list(self.stages) != sorted(set(self.stages)):
            faults.add(f"stages = {list(self.stages)}: give rising ages from 0, such as [0, 2].")
        elif len(self._methods) == 1:
            faults.add("one mortality_method gives every age its own rate. Remove stages.")
        elif isinstance(values, tuple) and len(values) != len(self.stages):
            faults.add(f"there are {len(self.stages)} stages but {len(values)} values. Match them.")

    def mortality_table(self) -> pd.DataFrame:
        """Natural mortality at each age by every method that this description has the inputs for.

        A value with a prior is taken at its median.

        Returns
        -------
        pandas.DataFrame
            A row for each age and a column for each method, per year.
        """
        typical = Schedules(self, parameters.medians(parameters.in_force(self, {})))
        for caution in cautions(typical):
            warnings.warn(caution, AssessmentWarning, stacklevel=2)
        return typical.by_method()

    def replace(self, **changes: object) -> "LifeHistory":
        """A changed copy.

        Parameters
        ----------
        **changes
            Some of its arguments; ``None`` removes a value.

        Returns
        -------
        LifeHistory
        """
        return LifeHistory(**plain(self) | changes)

    def __hash__(self) -> int:
        return hash(tuple(plain(self)))

    def __repr__(self) -> str:
        return f"LifeHistory({', '.join(f'{k}={v!r}' for k, v in plain(self).items())})"

    __str__ = __repr__
