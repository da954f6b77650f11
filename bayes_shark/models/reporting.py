"""A fit's report, workbook and verdict: the parts that every model has, around its own."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd
import tomli_w

from bayes_shark.analysis.added import added_sections
from bayes_shark.analysis.sampling import MARKS, sampling_account
from bayes_shark.report.blocks import Block, Caution, Code, Picture, Section, Table, estimates
from bayes_shark.report.findings import Finding, findings
from bayes_shark.report.page import render
from bayes_shark.report.workbook import workbook


def page(fit: Any) -> str:
    fit._screened()
    checks, results = fit.check(), fit._results()
    # A study is about more than its base fit, so it comes before that fit's own sections.
    study = [results.pop(name) for name in ("study", "ensemble") if name in results]
    brief = fit._brief(checks)
    found = brief.findings if brief else findings(checks, fit._glossary)
    opening = _summary(fit, [] if brief else found)
    opening[:0] = ["These are the results of the study's base run."] * bool(study)
    first = Section("Estimates" if brief else "Summary", opening)
    sections = [first, *(s for item in study for s in item.sections())]
    sections += [*fit._sections(), *(s for item in results.values() for s in item.sections())]
    sections += [*added_sections(fit), _priors(fit), _checks(fit, checks, found), _provenance(fit)]
    if brief and brief.level == "stop":  # Lest a catch be read off a later page.
        sections = [
            Section(part.title, [Caution(brief.verdict), *part.blocks])
            if part.title.lower().endswith("projections")
            else part
            for part in sections
        ]
    label = fit.model.kind.label
    approximate = f" ({MARKS[method]})" if (method := fit.sampling["method"]) in MARKS else ""
    subtitle = f"{label}{approximate} · bayes_shark {fit.versions['bayes_shark']}"
    title, notice = fit.model.title or label, fit.model.notice
    return render(title, subtitle, sections, fit._glossary, notice=notice, brief=brief)


def spreadsheet(fit: Any) -> bytes:
    tables = fit.tables()
    notes = [fit.model.notice, *fit._cautions(), fit._headline(), *verdict(fit, tables["checks"])]
    first = {name: tables[name] for name in ("summary", "checks")}
    title = fit.model.title or fit.model.kind.label
    return workbook(title, [*filter(None, notes)], first | tables, fit._glossary)


def verdict(fit: Any, checks: pd.DataFrame) -> list[str]:
    """In sentences: how far the fit can be trusted, what the checks found, and any advice."""
    brief, cautions = fit._brief(checks), fit._cautions()
    found = brief.findings if brief else findings(checks, fit._glossary)
    told = [_told(item) for item in found if item.text not in cautions]
    if brief is None:
        return ["No check failed."] * (not any(item.failed for item in found)) + told
    of = f" ({brief.source})" * bool(brief.source)
    return [f"{brief.verdict} {brief.reason}", *told, f"Advice: {' '.join(brief.advice)}{of}"]


def _told(item: Finding) -> str:
    return f"{'Failed check' if item.failed else 'Warning'}: {item.text}"


def _summary(fit: Any, found: Sequence[Finding]) -> list[Block]:
    blocks: list[Block] = [*map(Caution, fit._cautions()), *filter(None, [fit._headline()])]
    blocks += [Caution(_told(item)) for item in found if item.failed]
    return [*blocks, estimates(fit.table("summary"), fit._last_year_labels())]


def _priors(fit: Any) -> Section:
    rows = [(key, repr(prior)) for key, prior in fit.model.priors_in_force.items()]
    in_force = pd.DataFrame(rows, columns=["parameter", "prior"])
    blocks: list[Block] = [Table(in_force, "Every prior in force.", explained=True)]
    if fit.model.data is not None and len(fit.table("prior_densities")):
        caption = "Priors against posteriors. Where the two agree, the result rests on the prior."
        if len(fit._plotted()) < sum(prior.proper for _, prior, _ in fit._estimated()):
            caption += f" These are the first {len(fit._plotted())}."
        blocks.append(Picture(fit.plot.priors, caption))
        caption = (
            "Posterior over prior: the ratio of means, and of squared CVs. The second near 1 "
            "means that the data said little."
        )
        table = fit.table("priors").drop(columns="prior").dropna(subset="prior_median")
        blocks.append(Table(table, caption))
    return Section("Priors", blocks)


def _checks(fit: Any, checks: pd.DataFrame, found: Sequence[Finding]) -> Section:
    state = "The sampling converged." if fit.converged else f"The fit has {fit._unconverged()}."
    account = sampling_account(fit.sampling)
    nuts = fit.sampling["method"] == "nuts"
    blocks: list[Block] = [f"{state} {account}" if nuts else account]
    blocks += [Caution(_told(item)) if item.failed else _told(item) for item in found]
    shown = checks.loc[
        checks["verdict"] != "info", ["check", "verdict", "value", "threshold", "remedy"]
    ]
    blocks.append(Table(shown, "Convergence and the other checks, with what to do on a failure."))
    if nuts:
        blocks.append(Picture(fit.plot.trace, "Each chain's draws, in order."))
    return Section("Checks", blocks)


def _provenance(fit: Any) -> Section:
    model = fit.model
    blocks: list[Block] = [text for text in model.notes.split("\n\n") if text.strip()]
    if model.data is not None:
        blocks += [Code(repr(model.data)), *getattr(model.data, "notes", ())]
    spec = {key: value for key, value in fit._as_spec().items() if key not in ("notice", "notes")}
    spec["options"] = model.shown_options()
    blocks += ["The spec. Its data are stored in the saved fit.", Code(_toml(spec))]
    blocks.append("Versions: " + ", ".join(" ".join(pair) for pair in fit.versions.items()) + ".")
    return Section("Data, spec and versions", blocks)


def _toml(spec: dict[str, object]) -> str:
    """With each list of numbers on one line, where it would have taken a line a number."""
    return re.sub(
        r"\[\n((?: +[-+.\de]+,\n)+) *\]",
        lambda found: f"[{' '.join(found[1].split()).rstrip(',')}]",
        tomli_w.dumps(spec),
    )
