"""A model that can be fitted, extended and simulated."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inference.checkpoints import kept_in
from bayes_shark.inference.settings import DEFAULT_SEED
from bayes_shark.models.description import Description
from bayes_shark.models.extension import Extension, with_extension

if TYPE_CHECKING:
    import xarray as xr

    from bayes_shark.models.fit import Fit


@dataclass(frozen=True)
class Simulation:
    """Simulated data, the true values behind them, and the model set up to fit them."""

    model: Any
    truth: dict[str, Any]

    @property
    def data(self) -> Any:
        return self.model.data


class Model[FitType: "Fit"](Description):
    """A model and its data. Making one checks it, and does no other work."""

    def fit(
        self,
        *,
        seed: int | None = None,
        progress: bool = True,
        checkpoint: str | PathLike[str] | None = None,
        **sampler: Any,
    ) -> FitType:
        """Draw from the posterior of ``build()``. The same seed gives the same draws.

        ``sampler`` takes ``draws``, ``tune``, ``chains``, ``thin``, ``target_accept``,
        ``max_depth``, ``max_halvings``, ``adaptation``, ``retries``, ``cores`` and ``method``,
        which is ``"nuts"``, ``"laplace"`` or ``"mode"``. A run that does not converge is retried
        with stricter settings; if the last one fails too, you are warned and ``fit.converged`` is
        false. With a folder as ``checkpoint``, a long run saves its state there every minute, and
        the same call resumes it after an interruption; the seed is then 1 unless given.
        """
        from bayes_shark.models.fitting import fit_model

        seed = DEFAULT_SEED if seed is None and checkpoint is not None else seed
        with kept_in(checkpoint):
            fit = fit_model(self, self._sampler({"seed": seed, **sampler}), progress)
        return _with_warnings(fit)

    def fit_from(self, idata: "xr.DataTree", *, seed: int | None = None) -> FitType:
        """A full fit from the draws that any PyMC sampler made of ``build()``.

        Draws that were made under other data or priors are refused. ``seed`` is for the predictive
        draws, and for any refits, which use our own sampler.
        """
        from bayes_shark.models.importing import fit_from

        return _with_warnings(fit_from(self, idata, self._sampler({"seed": seed})))

    def extend(self, function: Extension) -> Self:
        """This model with your own variables and data, which ``function`` adds.

        It is called with the ``pm.Model``, inside its context, whenever the model is built: for the
        fit, and again for every peel and scenario. So find a year by ``m.coords["year"]``.
        """
        return self.replace(extensions=with_extension(self.extensions, function))

    def simulate(
        self, parameters: Mapping[str, Any] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """Simulate data laid out like this model's. Parameters not given come from their priors."""
        raise InputError(f"{type(self).__name__} defines no simulate method. Give it one.")


def _with_warnings[FitType: "Fit"](fit: FitType) -> FitType:
    for caution in fit._cautions():
        warnings.warn(caution, AssessmentWarning, stacklevel=3)
    return fit
