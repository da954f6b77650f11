"""The plots that every fit has."""

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from bayes_shark.analysis.sampling import MARKS
from bayes_shark.report import parameters
from bayes_shark.report.style import Panels, marked
from bayes_shark.signatures import describe_plots, inherit_arguments
from bayes_shark.validation import name_list

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@describe_plots
class Plots:
    """A fit's plots, as ``fit.plot`` gives them. One panel returns its axes, and several a figure.

    Parameters
    ----------
    fit : Fit
        The fit to draw.
    """

    def __init_subclass__(cls) -> None:
        cls.__doc__ = cls.__doc__ or Plots.__doc__
        inherit_arguments(describe_plots(cls))

    def __init__(self, fit: Any) -> None:
        self._fit = fit

    def _labelled[Drawn](self, drawn: Drawn) -> Drawn:
        """Mark a plot whose draws are not the posterior's, since plots travel without reports."""
        marks = [*filter(None, [MARKS.get(self._fit.sampling["method"])])]
        return marked(drawn, marks + ["NOT CONVERGED"] * (not self._fit.converged))

    def priors(self, ax: Panels = None) -> "Figure":
        """Priors against posteriors, from ``fit.table("prior_densities")``."""
        return self._labelled(
            parameters.priors(self._fit.table("prior_densities"), self._fit._glossary, ax)
        )

    def trace(self, quantities: Sequence[str] | None = None, ax: Panels = None) -> "Figure":
        """Each chain's draws in order. Converged chains overlap and show no drift.

        Parameters
        ----------
        quantities : list of str, optional
            Posterior variables or elements; by default the first six of the summary that vary.
        """
        names = None if quantities is None else name_list("quantities", quantities)
        found = self._fit._quantities(names).items()
        varying = ((name, draws) for name, draws in found if draws.max() > draws.min())
        shown = dict(found if names else islice(varying, 6))
        return self._labelled(parameters.trace(shown, self._fit._glossary, ax))

    def __repr__(self) -> str:
        return "Plots: " + ", ".join(name for name in dir(self) if not name.startswith("_"))
