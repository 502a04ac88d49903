"""Work on one project or one account, in a ledger and in one of a tenth its size."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from itertools import count

from ledger.audit.history import history
from ledger.event_log import EventLog
from ledger.explain import figures
from ledger.explain.tree import Detail, unfold
from ledger.intake import record
from ledger.settling import settle_all
from projections.balances import holding_in
from projections.reports.base import Scope
from readers import read_uploads
from scripts.benchmarks.bench import Bench, Growing, Result, growing, in_turns, timed

_KWH = count(2_000, 100)
PAST = date(2022, 3, 15)
_QUESTIONS: dict[str, Callable[[EventLog, str], object]] = {
    "history": lambda log, account: list(history(log, Scope(log.connection, account=account))),
    "explanation": lambda log, account: unfold(
        figures.bill(log, Scope(log.connection, account=account), PAST), Detail.rates
    ),
    "past balance": lambda log, account: holding_in(Scope(log.connection, account=account, on=PAST)),
}


def _correct(ledger: Growing) -> float:
    read = f"account,start,minutes,delivered_kwh,received_kwh\n{ledger.load.accounts[0]},2022-01-10T12:00-05:00,60,0,"

    def work() -> None:
        record(ledger.store, read_uploads([("read.csv", f"{read}{next(_KWH)}".encode())]), "benchmark", "meter shop")
        if not settle_all(ledger.store, "benchmark").restated:
            raise SystemExit("the correction restated nothing")

    return timed(work)


def _ask(ledger: Growing, question: Callable[[EventLog, str], object]) -> float:
    """Of ten members who have been with the first project throughout."""
    accounts = ledger.load.members["p0000"][:10]

    def work() -> None:
        for account in accounts:
            with ledger.store.database.reading() as connection:
                question(EventLog(ledger.store, connection), account)

    return timed(work) / len(accounts)


def finding(bench: Bench) -> Iterator[Result]:
    months, satellites = max(4, bench.scaled(25)), bench.scaled(300, 50)
    with growing(bench, 20, months, satellites) as large, growing(bench, 2, months, satellites) as small:
        work: dict[str, Callable[[Growing], float]] = {
            f"{name} of one account": partial(_ask, question=question) for name, question in _QUESTIONS.items()
        }
        for what, each in (work | {f"correcting a read {months - 1} months old": _correct}).items():
            slow, quick = in_turns(5, partial(each, large), partial(each, small))
            detail = (
                f"{1000 * slow:,.1f} ms among {len(large.load.accounts):,} accounts, against {1000 * quick:,.1f} ms"
            )
            yield Result(what, slow / quick, "× time", detail, most=1.5)
