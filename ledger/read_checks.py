"""Whether a host's reads can be right, and whether they will do for its project."""

from collections.abc import Iterator, Sequence

from domain.calendar import time_text
from domain.facts import ProjectProfile
from domain.submission import Problem, Read
from domain.words import counted

DOUBTFUL_PERCENT = 150  # of what the project can make
IMPOSSIBLE_TIMES = 500  # as when watt-hours are taken for kWh


def _beyond(project: ProjectProfile, reads: Sequence[Read], percent: int) -> list[Read]:
    most = (project.ac_kw + (project.storage_kw or 0)) * percent
    shortest = min((read.interval.minutes for read in reads), default=0)
    if max((read.interval.received_kwh for read in reads), default=0) * 6_000 <= most * shortest:
        return []
    return [read for read in reads if read.interval.received_kwh * 6_000 > most * read.interval.minutes]


def _too_much(project: ProjectProfile, reads: Sequence[Read]) -> Problem:
    first = reads[0].interval
    cause = f"{first.received_kwh:f} kWh in {first.minutes} minutes from {time_text(first.start)} is far beyond"
    cause += f" the {project.ac_kw:f} kW capacity of project {project.project}"
    cause += f", as {'is' if len(reads) == 2 else 'are'} {counted(len(reads) - 1, 'more read')}" * (len(reads) > 1)
    return reads[0].problem("received_kwh", f"{cause}: check the unit and the meter")


def impossible_reads(project: ProjectProfile, reads: Sequence[Read]) -> Iterator[Problem]:
    if found := _beyond(project, reads, 100 * IMPOSSIBLE_TIMES):
        problem = _too_much(project, found)
        yield problem._replace(cause=f"{problem.cause}. If it is right, give a reason", option="correct")


def doubtful_reads(project: ProjectProfile, reads: Sequence[Read]) -> Iterator[Problem]:
    if found := _beyond(project, reads, DOUBTFUL_PERCENT):
        yield _too_much(project, found)
    host = f"account {project.host_account} hosts {project.project}"
    if found := [read for read in reads if read.lacks == "received"]:
        cause = f"{host}, and there is no export channel in {counted(len(found), 'read')}"
        yield found[0].problem(None, f"{cause}: they earn nothing until a file brings it")
    hourly = project.compensation in ("value_stack", "buy_back")
    if hourly and (found := [read for read in reads if read.interval.start % 60 + read.interval.minutes > 60]):
        cause = f"{host}, which is netted by the hour, and that is too fine for {counted(len(found), 'read')}"
        yield found[0].problem(None, f"{cause}: their hours count as missing (ruling hourly-netting)")
