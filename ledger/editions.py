"""Taking a ledger to the newest edition of the calculations, which only an operator does."""

from domain.calendar import BEGINNING
from domain.editions import corrections_since, newest
from domain.events import EditionAdopted
from domain.submission import bad_option
from ledger.crew import ALONE, Crew
from ledger.journal import writing
from ledger.settling import SettleResult, settle_all
from ledger.store import Store
from ledger.tracking import Track, untracked
from projections.fact_view import FactView


def awaiting(store: Store) -> list[str]:
    """The corrections that the ledger has not adopted."""
    with store.database.reading() as connection:
        return corrections_since(FactView(connection).edition)


def restate_all(store: Store, actor: str, reason: str, track: Track = untracked, crew: Crew = ALONE) -> SettleResult:
    """It settles no new bill. If it is cut short after the adoption, any settlement finishes it."""
    if not reason.strip():
        raise bad_option("reason", "the reason must say why")
    settle_all(store, actor, BEGINNING, track, crew=crew)  # so that late facts are not put down to the edition
    with writing(store, actor, "restate") as journal:
        if FactView(journal.connection).edition < newest():
            journal.add(EditionAdopted(edition=newest(), dated=journal.today), reason=reason)
    return settle_all(store, actor, BEGINNING, track, crew=crew)
