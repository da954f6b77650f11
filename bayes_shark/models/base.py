"""A model that can be fitted, extended and simulated."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, Unpack

from numpy.typing import ArrayLike

from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inference.checkpoints import kept_in
from bayes_shark.inference.settings import DEFAULT_SEED
from bayes_shark.models.description import Description
from bayes_shark.models.extension import Extension, with_extension
from bayes_shark.models.sampler_arguments import SamplerArguments
from bayes_shark.signatures import spelled_out

if TYPE_CHECKING:
    import xarray as xr

    from bayes_shark.models.fit import Fit

#: Declared covariant, so that every model is a ``Model[Fit]``. mypy does not infer that here.
FitType = TypeVar("FitType", bound="Fit", covariant=True)


@dataclass(frozen=True)
class Simulation:
    """Simulated data, the true values behind them, and the model set up to fit them.

    Parameters
    ----------
    model : Model
        The model that was simulated from, with the simulated data in the place of its own.
    truth : dict
        The value of each parameter and derived quantity, by its name in a fit.
    """

    model: Any
    truth: dict[str, Any]

    @property
    def data(self) -> Any:
        """The simulated data."""
        return self.model.data


class Model(Description, Generic[FitType]):  # noqa: UP046
    """A model and its data. Making one checks it, and does no other work."""

    @spelled_out
    def fit(
        self,
        *,
        seed: int | None = None,
        progress: bool = True,
        checkpoint: str | PathLike[str] | None = None,
        **sampler: Unpack[SamplerArguments],
    ) -> FitType:
        """Draw from the posterior of ``build()``.

        A run that does not converge is retried with stricter settings. If the last one fails too,
        you are warned and ``fit.converged`` is false. A sampler setting that is left out takes the
        model's default.

        Parameters
        ----------
        seed : int, optional
            The same seed gives the same draws. By default one is chosen, and kept as ``fit.seed``.
        progress : bool
            Whether to show the sampler's progress.
        checkpoint : path, optional
            A folder where a long run saves its state every minute. The same call then resumes it
            after an interruption, and the seed is 1 unless given.
        **sampler
            The `SamplerArguments`, such as ``draws``, ``chains`` and ``method``.

        Returns
        -------
        Fit
            The model's own kind of fit, with its tables, plots, checks and report.

        Examples
        --------
        >>> fit = bs.load_spec("north-pacific").model().fit(seed=1, progress=False)
        >>> fit.converged
        True
        >>> fit.draws("msy").shape
        (4000,)
        """
        from bayes_shark.models.fitting import fit_model

        seed = DEFAULT_SEED if seed is None and checkpoint is not None else seed
        with kept_in(checkpoint):
            fit = fit_model(self, self._sampler({"seed": seed, **sampler}), progress)
        return _with_warnings(fit)

    def fit_from(self, idata: "xr.DataTree", *, seed: int | None = None) -> FitType:
        """A full fit from the draws that any PyMC sampler made of ``build()``.

        Parameters
        ----------
        idata : xarray.DataTree
            What ``pm.sample(model=model.build())`` returned. Draws that were made under other data
            or priors are refused.
        seed : int, optional
            For the predictive draws, and for any refits, which use our own sampler.

        Returns
        -------
        Fit
            As from `fit`.
        """
        from bayes_shark.models.importing import fit_from

        return _with_warnings(fit_from(self, idata, self._sampler({"seed": seed})))

    def extend(self, function: Extension) -> Self:
        """This model with your own variables and data.

        Parameters
        ----------
        function : callable
            Adds them. It is called with the ``pm.Model``, inside its context, whenever the model is
            built: for the fit, and again for every peel and scenario. So find a year by
            ``m.coords["year"]``.

        Returns
        -------
        Model
            A model of the same class.

        Examples
        --------
        >>> import pymc as pm
        >>> def survey(m):
        ...     pm.Normal("aerial_survey", m["biomass"][-1], 2e4, observed=3e5)
        >>> extended = bs.load_spec("north-pacific").model().extend(survey)
        >>> "aerial_survey" in extended.build().named_vars
        True
        """
        return self.replace(extensions=with_extension(self.extensions, function))

    def simulate(
        self, parameters: Mapping[str, ArrayLike] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """Simulate data laid out like this model's.

        Parameters
        ----------
        parameters : dict, optional
            True values, by parameter or element. Those not given are drawn from their priors.
        seed : int, optional
            The same seed gives the same data.

        Returns
        -------
        Simulation
            The data, the true values, and the model set up to fit them.
        """
        raise InputError(f"{type(self).__name__} defines no simulate method. Give it one.")


def _with_warnings[Result: "Fit"](fit: Result) -> Result:
    for caution in fit._cautions():
        warnings.warn(caution, AssessmentWarning, stacklevel=3)
    return fit
