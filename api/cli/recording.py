"""`hostbank import`, `hostbank template` and `hostbank settle`."""

import os
from collections import Counter
from datetime import date
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from api.cli import hints
from api.cli.options import (
    NEEDS_A_PERSON,
    Actor,
    Db,
    ForDispute,
    Scheduler,
    Workers,
    actor_name,
    day_option,
    ledger_location,
    open_store,
)
from api.cli.output import Output, bytes_to, chosen, emit_workbook
from api.cli.parsing import as_text
from api.cli.previewing import DryRunFlag, Only, Preview, PreviewFormat, PreviewOutput
from api.cli.restating import tell_of
from api.cli.terminal import complain, say, track
from domain.words import counted, facts_text

if TYPE_CHECKING:
    from ledger.intake import ImportResult

LINES_SHOWN = 10


def import_summary(result: "ImportResult", verb: str = "recorded") -> str:
    skipped = f"{counted(result.skipped, 'fact')} already on file"
    if result.import_no is None:
        return f"Nothing new: {skipped}." if result.skipped else "Nothing to record: the files hold no facts."
    recorded = ", ".join(facts_text(noun, count) for noun, count in result.recorded.items() if count)
    corrected = f", with {counted(result.corrected, 'correction')}" if result.corrected else ""
    passed_over = f" Skipped {skipped} or repeated." * bool(result.skipped)
    return f"Import {result.import_no} {verb} {recorded}{corrected}.{passed_over}"


def import_(
    context: typer.Context,
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Files, folders or ZIP archives, in any order.")
    ],
    correct: Annotated[
        str | None,
        typer.Option(metavar="REASON", help="Record facts that differ from recorded ones as corrections."),
    ] = None,
    account: hints.Account = None,
    project: hints.Project = None,
    received_on: hints.ReceivedOn = None,
    time_zone: hints.TimeZone = None,
    stamps: hints.StampsOption = None,
    minutes: hints.Minutes = None,
    unit: hints.Unit = None,
    positive: hints.Positive = None,
    meter: hints.Meter = None,
    market: hints.MarketOption = None,
    encoding: hints.Encoding = None,
    dispute: ForDispute = None,
    dry_run: DryRunFlag = False,
    only: Only = None,
    format_: PreviewFormat = None,
    output: PreviewOutput = None,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """Record the facts in files: all of them, or none.

    It takes CSV files, workbooks, NYISO's prices, Green Button XML and meter downloads. A file's header says what it holds, and `hostbank template` writes a blank one. Facts already recorded are skipped. Creates the ledger if there is none.
    """  # noqa: E501
    from ledger.intake import record
    from readers import read_paths
    from readers.hints import Hints

    picked = {"stamps": stamps, "unit": unit, "positive": positive, "market": market}
    words: dict[str, Any] = {name: word.value for name, word in picked.items() if word}
    said = Hints(
        account, project, received_on, time_zone, minutes=minutes, meter=tuple(meter or ()), encoding=encoding, **words
    )
    previewing = (preview := Preview(dry_run, only, format_, output)).check()
    with open_store(ledger_location(context, db)) as store:
        submission = read_paths(paths, said, track)
        reason = correct and as_text(correct)
        act = partial(
            record, submission=submission, actor=actor_name(actor), reason=reason, track=track, dispute=dispute
        )
        if previewing:
            from ledger.desk.dry_run import try_recording

            run = try_recording(store, actor_name(actor), act, only, track, creates=True)
            complain("warning", run.result.warnings, LINES_SHOWN)
            preview.show(run, import_summary(run.result, "would record"))
            return
        result = act(store)
    complain("warning", result.warnings, LINES_SHOWN)
    say(import_summary(result))
    if result.import_no is not None:
        say("Run `hostbank settle` to judge, settle and restate what this touches.")


class TemplateFormat(StrEnum):
    csv = "csv"
    xlsx = "xlsx"


def template(
    kind: Annotated[
        str, typer.Argument(help="A kind of input file, such as accounts or bills; or form, for a host to fill in.")
    ],
    format_: Annotated[
        TemplateFormat | None, typer.Option("--format", help="Default: csv, or by --output's ending.")
    ] = None,
    output: Output = None,
    db: Annotated[str | None, typer.Option("--db", hidden=True)] = None,
) -> None:
    """Write a blank input file. In a workbook, ids keep their leading zeros."""
    from api.formats import templates
    from domain.submission import RefusedError

    if (name := kind.casefold().replace("-", "_")) not in templates.KINDS:
        raise RefusedError(f"there is no kind of file {kind!r}; the kinds are {', '.join(templates.KINDS)}")
    if output and os.path.isfile(output) and output.stat().st_size:  # noqa: PTH113
        raise RefusedError(f"{output} exists, and may have been filled in: remove it, or name another file")
    if chosen(format_, output, TemplateFormat.csv) is TemplateFormat.xlsx:
        emit_workbook(partial(templates.as_workbook, name), output)
        return
    with bytes_to(output) as file:
        file.write(templates.as_csv(name))


def settle(
    context: typer.Context,
    through: Annotated[date | None, day_option("Settle only bills dated up to this day.")] = None,
    dry_run: DryRunFlag = False,
    only: Only = None,
    format_: PreviewFormat = None,
    output: PreviewOutput = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """Settle new bills, and restate what has changed.

    Exits 1 if the run raised an exception, or while a held period, a missing read, a gap between host bills,
    an unknown CBC or a project in doubt remains.
    """
    from domain.notices import CURABLE
    from ledger.editions import awaiting
    from ledger.settling import settle_all
    from ledger.workers import crew_for
    from projections.reports.base import Scope
    from projections.reports.exceptions import exceptions

    with open_store(ledger_location(context, db)) as store:
        if (preview := Preview(dry_run, only, format_, output)).check(workers, scheduler):
            from ledger.desk.dry_run import try_settling

            run = try_settling(store, actor_name(actor), through, only, track)
            preview.show(
                run, f"It would settle {counted(run.result.settled, 'bill')} and restate {run.result.restated:,}."
            )
            return
        with crew_for(store.database, workers, scheduler) as crew:
            result = settle_all(store, actor_name(actor), through, track, crew=crew)
        with store.database.reading() as connection:
            lines = exceptions(Scope(connection))
        corrections = awaiting(store)
    say(f"Settled {counted(result.settled, 'bill')} and restated {result.restated:,}.")
    if result.programs_settled or result.programs_restated:
        say(f"Other programs: posted {result.programs_settled:,} and restated {result.programs_restated:,}.")
    if result.openings:
        say(f"Posted the opening balances of {counted(result.openings, 'project')}.")
    if result.adjustments:
        say(f"Posted {counted(result.adjustments, 'manual adjustment')}.")
    urgent = [f"Held: {line.project}: {line.detail}" for line in lines if line.kind == "held"]
    urgent += [
        f"Rejected: {verdict.project}, {verdict.request} of {verdict.day}: "
        + "; ".join(f"{cause} (Rule {rule})" for rule, cause in verdict.breaches)
        for verdict in result.rejected
    ]
    say(*urgent[:LINES_SHOWN])
    if kinds := Counter(line.kind for line in lines):
        listed = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
        say(f"Exceptions on file: {listed}. `hostbank report exceptions` says what to do.")
    tell_of(corrections)
    if result.rejected or result.raised.total() or kinds.keys() & {*CURABLE, "ineligible"}:
        raise typer.Exit(NEEDS_A_PERSON)
