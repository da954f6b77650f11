"""The description of a catch-rate standardisation."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bayes_shark.errors import Faults
from bayes_shark.inference.draws import Groups
from bayes_shark.inputs.names import spans
from bayes_shark.inputs.sets import Sets, read_sets
from bayes_shark.models.base import Simulation
from bayes_shark.models.cpue.cautions import doubts
from bayes_shark.models.cpue.comparison import Comparison
from bayes_shark.models.cpue.draws import add_log_likelihood
from bayes_shark.models.cpue.families import FAMILIES
from bayes_shark.models.cpue.layout import Layout
from bayes_shark.models.cpue.options import Options
from bayes_shark.models.cpue.parameters import NAMES, default_parameters
from bayes_shark.models.cpue.selection import account
from bayes_shark.models.cpue.simulation import simulate_sets, truth_of
from bayes_shark.models.kind import Kind, Plan
from bayes_shark.models.parameters import Parameter
from bayes_shark.validation import generator

if TYPE_CHECKING:
    from bayes_shark.inference.drawn import Drawn
    from bayes_shark.models.builder import Builder
    from bayes_shark.models.cpue.fit import CpueFit  # noqa: F401

#: With more parameters than this, a low-rank mass matrix takes longer to learn than it saves.
_MOST_LOW_RANK = 120
_MANY_CELLS, _MANY_SETS = 15_000, 50_000
#: The graph's variables that a fit does not keep. It has the catches in a form of its own.
_LEFT_OUT = (
    *("catch", "presence"),
    *("scaled_random", "standard_random", "standard_unfished", "standard_uncaught"),
)


class CpueStandardization(Options["CpueFit"]):
    """An index of abundance from set-by-set records, with the effects of gear and place removed.

    The index is the expected catch rate of each year with all else held at one reference, scaled to
    a mean of 1 in every draw.

    Parameters
    ----------
    data : Sets
        A row for each set, from `read_sets`.
    catch : str
        The column of catch: counts, or for a delta family also weights.
    effort : str or list of str
        The column of effort, or several whose product it is.
    formula : str
        The terms of the log catch rate, as in R: ``"year + area + log(depth) + (1 | vessel)"``.
    family : {"negative_binomial", "poisson", "delta_lognormal", "delta_gamma"}
        The distribution of a set's catch.
    presence_formula : str, optional
        In a delta family, the terms for the chance of any catch. By default, ``formula``.
    drop_incomplete : bool
        Leave out and count the sets with a missing value or no effort, instead of refusing them.
    area_weights : dict
        The size of each area, where year interacts with area. By default they count equally.
    area : str, optional
        The column that ``area_weights`` goes by, if year interacts with several factors.
    reporting_filter : dict, optional
        Keeps the trips that report sharks on at least a ``minimum`` share (0.8) of their sets.
        ``trip`` names the column or columns that identify a trip, and ``catch`` the column that
        shows a report, if it is not the model's.
    habitat : dict, optional
        A habitat model. The gear is ``hooks_between_floats``, ``float_line``, ``branch_line``,
        ``hook_spacing`` and ``sag_ratio``, as for `hook_depths`, each a column or a number. The
        water is ``depths`` in metres, with a column of ``temperature``, and optionally of
        ``oxygen``, for each. ``temperature_breaks`` and ``oxygen_breaks`` set the classes, and
        ``by`` names a factor whose levels have preferences of their own.
    index_name : str, optional
        What an assessment will call the index. By default, the name of the catch column.
    priors : dict
        Priors for ``year_effect``, ``effect``, ``presence_year_effect``, ``presence_effect``,
        ``random_sd``, ``dispersion`` and ``preference``, or for an element such as
        ``"effect[area=North]"``.

    Examples
    --------
    >>> sets = bs.load_spec("longline-cpue").model().data  # simulated; or bs.read_sets(...)
    >>> model = bs.CpueStandardization(
    ...     sets, catch="blue_shark", effort="hooks", formula="year + target + area"
    ... )
    >>> index = model.fit(seed=1).to_index()  # doctest: +SKIP

    References
    ----------
    Aires-da-Silva, A. (2008). Population dynamics of the blue shark, Prionace glauca, in the North
    Atlantic Ocean. PhD thesis, University of Washington, chapter 3.

    Kleiber, P., Clarke, S., Bigelow, K., Nakano, H., McAllister, M. and Takeuchi, Y. (2009). North
    Pacific blue shark stock assessment. NOAA Technical Memorandum NMFS-PIFSC-17.
    """

    kind = Kind(
        name="cpue",
        label="Catch-rate standardisation",
        data=Sets,
        reader=read_sets,
        files=("sets",),
        fit="bayes_shark.models.cpue.fit:CpueFit",
        analyses=(Comparison,),
        priors=NAMES,
    )

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self)

    def verify_options(self, faults: Faults) -> None:
        if self.presence_formula is not None and not FAMILIES[self.family].has_presence():
            faults.add(
                f"presence_formula is for the delta families, and family = {self.family!r} has no "
                "presence part. Remove it, or use delta_lognormal or delta_gamma."
            )
        if self.habitat and FAMILIES[self.family].positive:
            faults.add(
                "habitat scales the expected catch, which a delta family splits in two. "
                "Use negative_binomial or poisson."
            )
        if self.index_name is not None and not self.index_name.strip():
            faults.add("index_name is blank. Give a name, or remove it.")
        if not faults.found:
            with faults.collecting():
                _ = self._layout

    def verify_priors(self, faults: Faults) -> None:
        for item in self._parameters:
            if item.name in self.priors and not item.size:
                faults.add(f"prior for {item.name}: this model has no such terms. Remove it.")

    def parameters(self) -> Sequence[Parameter]:
        return default_parameters(self._layout)

    def graph(self, g: "Builder") -> None:
        from bayes_shark.models.cpue.graph import add_standardization

        add_standardization(g, self._layout)

    def results(self, drawn: "Drawn") -> Groups:
        groups = drawn.groups(leave_out=_LEFT_OUT)
        names = [item.name for item in self._parameters if item.size]
        names += ["random_effect"] * bool(self._layout.groups)
        values = dict.fromkeys(NAMES, np.zeros((drawn.size, 0))) | drawn.several(names)
        add_log_likelihood(groups, self._layout, values)
        return groups

    def prior_results(self, drawn: "Drawn") -> Groups:
        return drawn.groups(only=NAMES)

    def simulate(
        self, parameters: Mapping[str, ArrayLike] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """New catches for the sets in use.

        Parameters
        ----------
        parameters : dict, optional
            True values. Those not given are drawn from their priors.
        seed : int, optional
            The same seed gives the same data.

        Returns
        -------
        Simulation
            Its ``truth`` holds the parameters and the ``index``.
        """
        given, rng = parameters or {}, generator(seed)
        sets, values = simulate_sets(self._layout, self._parameters, given, rng)
        simulated = self.replace(data=sets, reporting_filter=None)
        return Simulation(simulated, truth_of(values, self._layout, simulated._layout))

    def plan(self) -> Plan:
        curved = self._layout.groups or self.habitat or self._zero_years
        # So many sets make each draw costly, but also make the posterior easy: all but normal.
        # With fewer draws than these, one R-hat in a hundred would often fail by chance.
        cells, sets = len(self._layout.parts[0].design.first), len(self._layout.catch)
        costly = cells > _MANY_CELLS or sets > _MANY_SETS
        latent = len(self._layout.group_of) + sum(self._layout.unknowns.values())
        size = latent + sum(item.size for item in self._parameters)
        many = size > _MOST_LOW_RANK * (2 if costly else 1)
        sampler = {
            **({"tune": 200, "draws": 750} if costly else {"tune": 500}),
            "target_accept": 0.9 if curved else 0.8,
            "adaptation": "diag" if many else "low_rank",
        }
        reason = "the SD of a random effect is far from normal" if self._layout.groups else ""
        return Plan(sampler=sampler, without_laplace=reason)

    @property
    def _zero_years(self) -> list[int]:
        totals = self._layout.totals
        return [int(year) for year in totals.index[totals["positive_sets"] == 0]]

    def cautions(self) -> list[str]:
        cautions = []
        if self._zero_years:
            cautions.append(
                f"Nothing was caught in {spans(self._zero_years)}. The data put only an upper "
                "limit on the index there; how far below it the value lies rests on the prior."
            )
        return [*cautions, *doubts(self, self._layout)]

    def _reference(self) -> str:
        """What the index holds fixed, in a sentence."""
        grid = self._layout.grid
        shares = [
            f"{atom} ({'by area_weights' if atom == grid.weighted else 'equal weights'})"
            for atom in grid.strata
        ]
        averaged = f"is averaged over {' and '.join(shares)}, and " if shares else ""
        return f"The index {averaged}holds every other term at its average over the sets."

    def shown_options(self) -> dict[str, object]:
        return {key: value for key, value in super().shown_options().items() if value != {}}

    def __repr__(self) -> str:
        used = f"Sets\n  {account(self._layout.selection)}. {self._reference()}"
        return super().__repr__().replace("\nOptions\n", f"\n{used}\nOptions\n", 1)
