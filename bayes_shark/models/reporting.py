"""A fit's report: the sections that every model has, around its own."""

from typing import Any

import pandas as pd
import tomli_w

from bayes_shark.analysis.added import added_sections
from bayes_shark.analysis.sampling import MARKS, sampling_account
from bayes_shark.models.parameters import listed_priors
from bayes_shark.report.blocks import Block, Caution, Code, Picture, Section, Table
from bayes_shark.report.page import render


def page(fit: Any) -> str:
    fit._screened()
    checks, results = fit.check(), fit._results()
    # A study is about more than its base fit, so it comes before that fit's own sections.
    study = [results.pop(name) for name in ("study", "ensemble") if name in results]
    sections = [_summary(fit, checks), *(s for item in study for s in item.sections())]
    sections += [*fit._sections(), *(s for item in results.values() for s in item.sections())]
    sections += [*added_sections(fit), _priors(fit), _checks(fit, checks), _provenance(fit)]
    label = fit.model.kind.label
    approximate = f" ({MARKS[method]})" if (method := fit.sampling["method"]) in MARKS else ""
    subtitle = f"{label}{approximate} · bayes_shark {fit.versions['bayes_shark']}"
    return render(fit.model.title or label, subtitle, sections)


def _summary(fit: Any, checks: pd.DataFrame) -> Section:
    blocks: list[Block] = [*map(Caution, fit._cautions()), *filter(None, [fit._headline()])]
    failed = checks.loc[checks["verdict"] == "fail", "check"].tolist()
    if failed:
        named = ", ".join(failed[:8]) + (", ..." if len(failed) > 8 else "")
        blocks.append(Caution(f"Checks that failed: {named}. See Checks for the remedies."))
    table = fit.table("summary").dropna(axis=1, how="all")
    if "ess_bulk" in table:
        table["ess_bulk"] = table["ess_bulk"].round().astype("Int64")
    return Section(
        "Summary", [*blocks, Table(table, "Estimates, with 95% equal-tailed intervals.")]
    )


def _priors(fit: Any) -> Section:
    listed = listed_priors(fit.model._parameters).items()
    rows = [(key, about, repr(prior)) for key, (prior, about) in listed]
    rows += [(key, "derived", repr(prior)) for key, prior in fit.model._derived_priors().items()]
    in_force = pd.DataFrame(rows, columns=["parameter", "meaning", "prior"])
    blocks: list[Block] = [Table(in_force, "Every prior in force.")]
    if fit.model.data is not None and len(fit.table("prior_densities")):
        caption = "Priors against posteriors. Where the two agree, the result rests on the prior."
        if len(fit._plotted()) < sum(prior.proper for _, prior, _ in fit._estimated()):
            caption += f" These are the first {len(fit._plotted())}."
        blocks.append(Picture(fit.plot.priors, caption))
        caption = (
            "Posterior over prior: the ratio of means, and of squared CVs. A cv2_ratio near 1 "
            "means that the data said little."
        )
        table = fit.table("priors").drop(columns="prior").dropna(subset="prior_median")
        blocks.append(Table(table, caption))
    return Section("Priors", blocks)


def _checks(fit: Any, checks: pd.DataFrame) -> Section:
    state = "The sampling converged." if fit.converged else f"The fit has {fit._unconverged()}."
    account = sampling_account(fit.sampling)
    nuts = fit.sampling["method"] == "nuts"
    blocks: list[Block] = [f"{state} {account}" if nuts else account]
    shown = checks[checks["verdict"] != "info"]
    blocks.append(Table(shown, "Convergence and the other checks, with what to do on a failure."))
    if nuts:
        blocks.append(Picture(fit.plot.trace, "Each chain's draws, in order."))
    return Section("Checks", blocks)


def _provenance(fit: Any) -> Section:
    model = fit.model
    blocks: list[Block] = [text for text in model.notes.split("\n\n") if text.strip()]
    if model.data is not None:
        blocks += [Code(repr(model.data)), *getattr(model.data, "notes", ())]
    spec = {key: value for key, value in fit._as_spec().items() if key != "notes"}
    spec["options"] = model.shown_options()
    blocks += ["The spec. Its data are stored in the saved fit.", Code(tomli_w.dumps(spec))]
    blocks.append("Versions: " + ", ".join(" ".join(pair) for pair in fit.versions.items()) + ".")
    return Section("Data, spec and versions", blocks)
