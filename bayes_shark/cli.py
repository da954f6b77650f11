"""The command line. Each command imports what it needs, so that the quick ones stay quick."""

import errno
import gc
import json
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import App, CycloptsError, Parameter

from bayes_shark import __version__, bundled
from bayes_shark.errors import AssessmentWarning, Faults, InputError, SamplingError
from bayes_shark.printing import SPELL, spell_out_on

if TYPE_CHECKING:
    from bayes_shark.analysis.scenarios import Scenarios
    from bayes_shark.models.fit import Fit

DONE, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 0, 2, 3, 130

Names = Annotated[list[str] | None, Parameter(consume_multiple=True)]

app = App(
    name="bayes-shark",
    version=__version__,
    help="Bayesian shark stock assessment.\n\n"
    "Exit status: 0 done; 2 bad input; 3 sampled, but not converged or not possible.",
    default_parameter=Parameter(negative=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)


@app.command
def run(
    spec: str,
    /,
    *,
    out: Path | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    quiet: bool = False,
) -> int:
    """Fit a spec, with every analysis that it asks for.

    Parameters
    ----------
    spec
        A TOML file, the name of a bundled spec, or a Stock Synthesis or MULTIFAN-CL folder.
    out
        The folder for the results; by default NAME-results.
    seed
        Replaces the spec's seed, which is 1 if it names none.
    workers
        For scenarios and grids, the number of local processes; by default one for each core.
    scheduler
        For scenarios and grids, the address of a Dask scheduler to run them on.
    quiet
        Show no progress.
    """
    from bayes_shark.inference import checkpoints
    from bayes_shark.inference.progress import say
    from bayes_shark.outputs import check_writable, write_outputs
    from bayes_shark.spec import load_spec
    from bayes_shark.studies.workers import dask_client

    loaded = load_spec(spec)
    folder = out.expanduser() if out else Path(f"{loaded.path.stem}-results")
    check_writable(folder)
    late = Faults()
    if loaded._is_study:
        study = loaded.study(seed=seed, progress=not quiet)
        with dask_client(scheduler) as client:
            result = study.run(folder, workers=workers, client=client, progress=not quiet)
        with checkpoints.kept_in(folder / checkpoints.FOLDER):
            fit = loaded._base_of(result, late, not quiet)
    elif workers is not None or scheduler is not None:
        raise InputError("--workers and --scheduler are for scenarios and grids. Leave them out.")
    else:
        with checkpoints.kept_in(folder / checkpoints.FOLDER):
            fit = loaded.fit(seed=seed, progress=not quiet)
    say("Writing the results ...", not quiet)
    earlier = write_outputs(fit, folder, loaded._files())
    checkpoints.clear(folder / checkpoints.FOLDER)
    print(_account(fit))
    if earlier:
        print(f"The earlier results were moved to {earlier}.")
    print(f"Tables: {folder / 'results.xlsx'}, and a CSV file of each")
    print(f"Report: {folder / 'report.html'}")
    late.raise_any()
    return _status(fit)


def _study_of(fit: "Fit") -> "Scenarios | None":
    from bayes_shark.analysis.scenarios import Scenarios

    study = fit.analyses.get(Scenarios.name)
    return study if isinstance(study, Scenarios) else None


def _status(fit: "Fit") -> int:
    study = _study_of(fit)
    runs = study.runs["converged"] if study else ()
    return DONE if fit.converged and all(runs) else NOT_CONVERGED


def _account(fit: "Fit") -> str:
    """The estimates, how they were made, and last of all how far to trust them."""
    from bayes_shark.analysis.sampling import sampling_account
    from bayes_shark.inputs.stock import Stock
    from bayes_shark.models.reporting import verdict

    lines = [repr(fit), ""]
    lines += [fit.model.data.describe_catch()] if isinstance(fit.model.data, Stock) else []
    lines.append(sampling_account(fit.sampling))
    if study := _study_of(fit):
        runs = study.runs["converged"]
        lines.append(
            f"That is the base. {runs.sum()} of {len(runs)} runs converged: see scenarios.csv."
            + study._missing_words()
        )
    return "\n".join([*lines, "", *verdict(fit, fit.check()), ""])


@app.command(name="list")
def list_specs() -> int:
    """List the bundled specs."""
    specs = bundled.bundled_specs()
    for name, path in specs.items():
        model, title = bundled.describe(path)
        print(f"{name:<{max(map(len, specs))}}  {model:<18}  {title}")
    return DONE


@app.command
def init(name: str, folder: Path, /) -> int:
    """Copy a bundled spec and its data into a folder, to edit.

    Parameters
    ----------
    name
        A name from `bayes-shark list`.
    folder
        Where to put them. No file there is overwritten.
    """
    spec = bundled.copy_example(name, folder)
    print(f"Wrote {spec} and its data. Edit them, then: bayes-shark run {spec}")
    return DONE


@app.command
def convert(folder: Path, out: Path, /, *, at_estimates: bool = False) -> int:
    """Write a Stock Synthesis or MULTIFAN-CL folder as a spec and CSV tables, to edit and run.

    Parameters
    ----------
    folder
        The other program's files.
    out
        Where to put the spec and tables. No file there is overwritten.
    at_estimates
        Fix every parameter at that program's estimate.
    """
    from bayes_shark.peers import folders

    spec = folders.convert(folder, out, at_estimates=at_estimates)
    print(f"Wrote {spec} and its data. Edit them, then: bayes-shark run {spec}")
    return DONE


@app.command
def compare(folder: Path, /) -> int:
    """Print a Stock Synthesis or MULTIFAN-CL run's results beside ours at its estimates, as CSV.

    The difference is a share of their value, so 0.01 is 1%.

    Parameters
    ----------
    folder
        The other program's files, with its estimates and its report.
    """
    from bayes_shark.inputs.csv_out import to_csv_text
    from bayes_shark.peers.folders import peer_of

    folder = folder.expanduser()
    sys.stdout.write(to_csv_text(peer_of(folder).comparison(folder)))
    return DONE


@app.command
def validate(spec: str, /) -> int:
    """Read a spec and its data, and report every fault. Samples nothing.

    Parameters
    ----------
    spec
        A TOML file, the name of a bundled spec, or a Stock Synthesis or MULTIFAN-CL folder.
    """
    from bayes_shark.spec.spec import open_spec

    loaded = open_spec(spec)
    model, study = loaded._validated()
    if model is None:
        print("Its data come from another spec, and are checked once that has been fitted.")
    else:
        print(model if study is None else f"{model}\n{study}")
        for key in loaded.content.get("priors", {}).keys() - model.priors.keys():
            print(f"The prior on {key} will come from another spec, in place of any shown above.")
        for caution in model.cautions():
            warnings.warn(caution, AssessmentWarning, stacklevel=1)
    print(f"{spec} is valid.")
    return DONE


@app.command
def read(
    kind: Literal["catch", "index"],
    file: str,
    /,
    *,
    se: str | None = None,
    cv: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    stock: Names = None,
    year_column: str | None = None,
    catch_columns: Names = None,
    fleet_column: str | None = None,
    fleets: Names = None,
    blank_catch: str | None = None,
    index_columns: Names = None,
    indices: Names = None,
) -> int:
    """Print a table as it was understood, as tidy CSV.

    Parameters
    ----------
    kind
        What the file holds.
    file
        CSV, TSV or xlsx; book.xlsx#Sheet chooses a sheet.
    se
        A table of log-scale standard errors, for an index.
    cv
        A table of CVs, for an index.
    decimal
        The decimal mark, where the file leaves it in doubt.
    encoding
        The text encoding, where the file leaves it in doubt.
    stock
        The stock or species to read from a table of several.
    year_column
        The column of years or decimal times.
    catch_columns
        The columns that hold the catch.
    fleet_column
        The column that names a long table's fleets, whose rows of one year are then added up.
    fleets
        The fleets to keep.
    blank_catch
        With "zero", a blank catch counts as zero.
    index_columns
        The columns that hold indices.
    indices
        The indices to keep.
    """
    from bayes_shark.inputs.csv_out import to_csv_text
    from bayes_shark.inputs.stock import Stock, read_catch, read_index

    common: dict[str, Any] = {"decimal": decimal, "encoding": encoding}
    common |= {"stock": stock, "year_column": year_column}
    own: dict[str, dict[str, Any]] = {
        "index": {"se": se, "cv": cv, "index_columns": index_columns, "indices": indices},
        "catch": {
            "catch_columns": catch_columns,
            "fleet_column": fleet_column,
            "fleets": fleets,
            "blank_catch": blank_catch,
        },
    }
    given = {key: value for key, value in own.pop(kind).items() if value is not None}
    other, options = own.popitem()
    if wrong := [_flag(key) for key, value in options.items() if value is not None]:
        raise InputError(f"{', '.join(wrong)}: that is for `read {other}`. Leave it out.")
    try:
        table = (read_index if kind == "index" else read_catch)(file, **common, **given)
    except InputError as error:
        raise InputError(*map(_with_flags, error.faults)) from None
    if kind == "catch":
        print(Stock(table).describe_catch(), file=sys.stderr)
    sys.stdout.write(to_csv_text(table))
    return DONE


def _flag(argument: str) -> str:
    return "--" + argument.replace("_", "-")


def _with_flags(fault: str) -> str:
    """A message with each choice that it offers as it is typed after ``read``."""

    def typed(choice: re.Match[str]) -> str:
        value = json.loads(choice[2])
        names = [value] if isinstance(value, str) else value
        return " ".join([_flag(choice[1]), *(f'"{name}"' for name in names)])

    text = r'"(?:[^"\\]|\\["\\])*"'
    return re.sub(
        rf"\b(stock|fleets|indices|\w+_columns?) = ({text}|\[{text}(?:, {text})*])", typed, fault
    )


@app.command
def report(fit: Path, /, *, out: Path | None = None) -> int:
    """Rebuild the report from a saved fit.

    Parameters
    ----------
    fit
        A saved fit, such as fit.nc.
    out
        The page to write; by default report.html beside fit.nc, or NAME.html beside NAME.nc.
    """
    from bayes_shark.models.loading import load_fit
    from bayes_shark.models.reporting import verdict

    loaded = load_fit(fit)
    target = out or (
        fit.with_name("report.html") if fit.stem == "fit" else fit.with_suffix(".html")
    )
    if target.is_dir() or not target.suffix:
        target = target / "report.html"
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {target}: the report is a web page. End its name with .html.")
    written = loaded.report(target)
    print(*verdict(loaded, loaded.check()), f"Report: {written}", sep="\n")
    for caution in loaded._cautions():
        warnings.warn(caution, AssessmentWarning, stacklevel=1)
    return _status(loaded)


def execute(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    said: set[str] = set()
    spell_out_on(sys.stdout)
    spell_out_on(sys.stderr)

    def show(message: Warning | str, *details: object, **more: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", AssessmentWarning)
        warnings.showwarning = show
        try:
            return int(app(list(arguments), exit_on_error=False) or DONE)
        except CycloptsError:
            return BAD_INPUT
        except (InputError, SamplingError) as error:
            print(f"Error: {error}", file=sys.stderr)
            return BAD_INPUT
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            remedy = "Free some space, or set BAYES_SHARK_CACHE to another disk."
            print(
                f"Error: the disk is full, and nothing earlier is lost. {remedy}", file=sys.stderr
            )
            return BAD_INPUT
        except KeyboardInterrupt:
            print(
                "Interrupted. Earlier results are unchanged. The same command resumes a long run.",
                file=sys.stderr,
            )
            return INTERRUPTED


def main() -> None:
    """The entry point of ``bayes-shark``."""
    # The chains use the cores, and BLAS threads on matrices this small only fight them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # Imports make many objects and no garbage.
    sys.stdout.reconfigure(encoding="utf-8", errors=SPELL)  # type: ignore[union-attr]
    sys.stderr.reconfigure(errors=SPELL)  # type: ignore[union-attr]
    try:
        status = execute(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # As when the output goes to `head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = DONE
    gc.freeze()  # Or Python spends a quarter of a second tidying the libraries as it leaves.
    sys.exit(status)
