"""A fit under other priors: the same draws reweighted where that is safe, or else a refit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_shark.analysis import reweighting
from bayes_shark.inference.draws import Groups, select_draws
from bayes_shark.inference.progress import say
from bayes_shark.models.results import add_log_prior, add_prior_draws


def under_priors(fit: Any, priors: Mapping[str, object], progress: bool) -> Any:
    model = fit.model.replace(priors=priors)
    weights = reweighting.weights(fit, model)
    record = {"pareto_k": weights.pareto_k, "importance_ess": weights.ess}
    if weights.values is None:
        say(f"Refitting under the other priors: {weights.refusal}.", progress)
        refit = fit._refit(model, "other priors", prior=True)
        refit.sampling |= record | {"refit_because": weights.refusal}
        return refit
    rng, chains = np.random.default_rng([fit.seed, 2]), fit.sampling["chains"]
    chosen = reweighting.resample(weights.values, len(weights.values), rng)
    tree = select_draws(fit.idata, chosen, chains)
    tree["posterior"].attrs["method"] = "reweighted"
    record = fit.sampling | record | {"method": "reweighted"}
    result = type(fit)(model, tree, fit._sampler, record, fit.versions)

    coords = {str(dim): values.to_numpy() for dim, values in tree["posterior"].coords.items()}
    del coords["chain"], coords["draw"]
    observed: Any = tree["observed_data"].coords if "observed_data" in tree.children else {}
    fresh = Groups(
        coords=coords | {str(dim): values.to_numpy() for dim, values in observed.items()}
    )
    add_log_prior(model, fresh, result.draws)
    add_prior_draws(model, fresh, rng)
    for name, group in fresh.to_tree(chains).children.items():
        kept = tree[name].to_dataset() if name == "log_prior" and name in tree.children else {}
        others = {k: v for k, v in kept.items() if k not in group.data_vars}
        tree[name] = group.to_dataset().assign(others)
    return result
