"""The `exobench` command. Each subcommand imports what it needs, so that `--help` is quick."""

import os
import shlex
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from sweeps.cli.solve import solve

app = typer.Typer(
    help="Hyperparameter sweeps and benchmarks for learning in Exo-MDPs. Try: exobench run quickstart",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Sweep = Annotated[str, Argument(metavar="SWEEP", help="A preset's name, or a YAML file.")]
Learners = Annotated[
    list[str] | None,
    Option(
        "--learner", metavar="FILE.py:NAME", help="Add a learner, a rule or a saved policy. May be repeated."
    ),
]
Results = Annotated[Path, Argument(metavar="DIR", help="A results folder.")]


class Format(StrEnum):
    """The values of `--format`."""

    html = "html"
    markdown = "markdown"
    csv = "csv"
    latex = "latex"


class TableName(StrEnum):
    """The values of `--table`."""

    final = "final"
    regret = "regret"
    leaderboard = "leaderboard"
    tuning = "tuning"
    long_run = "long-run"


def _show_version(asked: bool) -> None:
    if asked:
        from exobench import __version__

        typer.echo(f"exobench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command()
def run(
    sweep: Sweep,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The results folder. Default: results/NAME.")
    ] = None,
    learners: Learners = None,
    seeds: Annotated[int | None, Option(help="Repetitions of each trial.")] = None,
    episodes: Annotated[int | None, Option(help="Episodes in each repetition.")] = None,
    workers: Annotated[
        int | None, Option(help="The most actors at once. Default: one for each core.")
    ] = None,
    address: Annotated[
        str | None,
        Option(help="A Ray cluster: HOST:PORT, auto, or slurm inside an allocation. Or set RAY_ADDRESS."),
    ] = None,
    tracking_uri: Annotated[str | None, Option(help="An MLflow server. Or set MLFLOW_TRACKING_URI.")] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show the trials to run and the memory needed.")
    ] = False,
) -> None:
    """Run a sweep, or resume it."""
    if tracking_uri and "@" in tracking_uri:
        _restart_without(tracking_uri)
    try:
        from sweeps.cli import display
        from sweeps.sweep import carry_out, prepare

        plan, results = prepare(sweep, out, seeds, episodes, learners or ())
        if dry_run:
            from sweeps.cli.dry_run import overview
            from sweeps.execution.cluster import usable_cores

            table, total = overview(plan, results, max(1, workers or usable_cores()))
            display.show(table)
            return typer.echo(total)
        outcome = carry_out(plan, results, workers, address, tracking_uri)
    except KeyboardInterrupt:
        typer.echo("Interrupted. Finished trials are kept: run the same command again to resume.", err=True)
        raise typer.Exit(130) from None
    folder = Path(os.path.relpath(outcome.folder)) if out is None else out
    display.show_results(folder)
    _point_to(folder)
    raise typer.Exit(0 if outcome.ok else 1)


def _restart_without(uri: str) -> None:
    """Move a password off the command line, which `ps` shows and Ray writes to its logs."""
    kept = [word for word in sys.orig_argv if word not in ("--tracking-uri", uri, f"--tracking-uri={uri}")]
    if kept != sys.orig_argv and os.name == "posix":  # elsewhere, it would leave the shell behind
        os.execve(sys.executable, [sys.executable, *kept[1:]], os.environ | {"MLFLOW_TRACKING_URI": uri})


@app.command()
def inspect(
    name: Annotated[str, Argument(metavar="SCENARIO_OR_SWEEP")],
    as_json: Annotated[bool, Option("--json", help="Print a list with an object for each scenario.")] = False,
) -> None:
    """Show sizes, the effective dimension, and the values of the baseline and the heuristics."""
    import json

    from exobench.answers import facts_of
    from sweeps.cli import display
    from sweeps.spec.plan import load_plan

    plan = load_plan(name, to_run=False)
    for note in dict.fromkeys(plan.sources.notes):
        typer.echo(note, err=True)
    facts = [facts_of(entry.scenario) for entry in plan.scenarios]
    if as_json:
        typer.echo(json.dumps(facts, indent=2))
        for warning in display.scenario_warnings(facts):
            typer.echo(warning, err=True)
    else:
        display.show_facts(facts)


app.command()(solve)


@app.command("list")
def list_all() -> None:
    """List presets, scenarios, problems, learners and their parameters."""
    from sweeps.cli.listing import listing

    typer.echo(listing())


@app.command()
def check(sweep: Sweep, learners: Learners = None) -> None:
    """Validate a sweep file, and try the learners and problems of your own that it names."""
    from sweeps.cli.check import check as lines

    for line in lines(sweep, learners or ()):
        typer.echo(line, err=not line.startswith("ok"))


@app.command()
def debug(
    folder: Results,
    trial: Annotated[str, Argument(metavar="TRIAL", help="Its key, as the failure's message gives it.")],
    seed: Annotated[int | None, Option(min=0, help="The repetition. Default: the one that failed.")] = None,
) -> None:
    """Repeat a failed trial in this process, and open the debugger where it fails."""
    from sweeps import debugging

    raise typer.Exit(0 if debugging.debug(folder, trial, seed=seed) else 1)


@app.command()
def ui(
    folder: Annotated[
        Path | None, Argument(metavar="[DIR]", help="Default: the newest under results/.")
    ] = None,
    port: Annotated[int, Option(min=1, max=65535)] = 5000,
) -> None:
    """Serve the MLflow UI on a results folder."""
    from tracking.publish.ui import newest_folder, serving
    from tracking.store.folder import Folder

    chosen = Folder(folder) if folder else newest_folder()
    typer.echo(f"Starting MLflow on {chosen.path}. Ctrl-C stops it.", err=True)
    with serving(chosen, port) as (link, server):
        typer.echo(link)
        raise typer.Exit(min(1, abs(server.wait())))


@app.command()
def report(
    folder: Results,
    other: Annotated[
        Path | None, Argument(metavar="[OTHER]", help="A second folder, to compare with.")
    ] = None,
    form: Annotated[
        Format | None, Option("--format", help="Default: html for one folder, markdown for two.")
    ] = None,
    figures: Annotated[
        bool, Option("--figures", help="Save the figures of even a very large sweep.")
    ] = False,
    table: Annotated[
        TableName | None,
        Option(help="Print this table. With --format alone: final."),
    ] = None,
    width: Annotated[float | None, Option(metavar="INCHES", help="The width of each saved figure.")] = None,
    labels: Annotated[
        list[str] | None,
        Option("--label", metavar="NAME=TEXT", help="Show TEXT for a key or learner. May be repeated."),
    ] = None,
) -> None:
    """Write the report with its figures and tables, print a table, or compare two folders."""
    from exobench.errors import InputError
    from tracking.analysis import leaderboard
    from tracking.analysis.finished import FinishedSweep
    from tracking.reports import comparison
    from tracking.reports.appearance import Appearance
    from tracking.reports.tables import final_table, table_files

    results = FinishedSweep(folder)
    appearance = Appearance.of(results.manifest).overridden(width, dict(map(_name_and_text, labels or ())))
    form = form or (Format.markdown if other or table else Format.html)
    if other and (table or labels or width):
        raise InputError("--table, --label and --width apply to one folder, and not to a comparison of two.")
    if table and (form is Format.html or (form is Format.csv and table is not TableName.final)):
        raise InputError(f"--table {table} is printed as markdown or latex. Give --format one of those.")
    if other and form is Format.html:
        results.folder.write("comparison.html", comparison.compare(results, FinishedSweep(other), form))
        typer.echo(results.folder.path / "comparison.html")
    elif other:
        typer.echo(comparison.compare(results, FinishedSweep(other), form), nl=False)
    elif form is Format.html:
        from tracking.reports.html_report import write_report

        typer.echo(write_report(results, figures, appearance))
    elif form is Format.csv:
        typer.echo(final_table.csv(results.manifest), nl=False)
    else:
        boards = leaderboard.leaderboards(results)
        text = table_files.table_text(table or TableName.final, form, results.manifest, boards, appearance)
        if not text:
            lacking = "no learner was tuned" if table is TableName.tuning else "it has no continuing run"
            raise InputError(f"{folder} has no table {table}, since {lacking}.")
        typer.echo(text, nl=False)


@app.command()
def merge(
    folders: Annotated[list[Path], Argument(metavar="DIR DIR...", help="Finished results folders.")],
    out: Annotated[Path, Option(metavar="DIR", help="The new results folder.")],
    rename: Annotated[
        list[str] | None,
        Option(metavar="DIR:OLD=NEW", help="Give a learner of one folder another name. May be repeated."),
    ] = None,
    tracking_uri: Annotated[str | None, Option(help="An MLflow server. Or set MLFLOW_TRACKING_URI.")] = None,
) -> None:
    """Join results folders into a new one, with one leaderboard, report and MLflow experiment."""
    from exobench.errors import InputError
    from sweeps.cli import display
    from tracking import merging
    from tracking.store.folder import Folder

    if tracking_uri and "@" in tracking_uri:
        _restart_without(tracking_uri)
    names: dict[merging.Place, dict[str, str]] = {}
    for text in rename or ():
        before, _, new = text.rpartition("=")
        folder, _, old = before.rpartition(":")
        if not (folder and old and new.strip() and new.isprintable()):
            raise InputError(
                f'--rename {text!r} must be DIR:OLD=NEW, such as --rename "results/a:Mine=Mine-v1".'
            )
        names.setdefault(folder, {})[old] = new.strip()
    notes = merging.merge(folders, out, names, tracking_uri)
    display.show_results(out)  # with the notes on what cannot be compared
    for note in notes[len(Folder(out).finished_manifest().merge_notes) :]:
        typer.echo(note, err=True)
    _point_to(out)


def _point_to(folder: Path) -> None:
    typer.echo(
        f"Report: {folder / 'report.html'}\nCompare runs: exobench ui {shlex.quote(str(folder))}", err=True
    )


def _name_and_text(label: str) -> tuple[str, str]:
    from exobench.errors import InputError

    name, _, text = label.partition("=")
    if not name.strip() or not text.strip():
        raise InputError(f'--label {label!r} must be NAME=TEXT, such as --label "lead_time=Lead time".')
    return name.strip(), text.strip()


@app.command()
def policy(
    folder: Results,
    scenario: Annotated[str, Argument(metavar="SCENARIO")],
    learner: Annotated[str, Argument(metavar="LEARNER", help="A learner's name, or optimal.")],
) -> None:
    """Print a learned policy, or the optimal one, as CSV."""
    from tracking.store.folder import Folder
    from tracking.store.scenario_files import policy_csv

    text, note = policy_csv(Folder(folder), scenario, learner)
    typer.echo(note, err=True)
    typer.echo(text, nl=False)
