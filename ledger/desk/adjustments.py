"""Manual adjustments: one person proposes, and another approves or declines (ruling: manual-adjustment)."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection, select

from domain.casework import AdjustmentDeclined, AdjustmentProposed, ManualAdjustment, Proposal, approval_of, same_person
from domain.decisions import AdjustmentPosted
from domain.submission import ConflictError, RefusedError, bad_option
from domain.units import DOLLARS, Denomination
from domain.words import some
from ledger.desk.disputes import link, required_text
from ledger.journal import recording, writing
from ledger.settling import settle_all
from ledger.store import Store
from projections import case_view
from projections.lookup import project_in, projects_ever
from projections.reports.base import Scope
from projections.roster_view import tenures_of
from projections.tables import decisions, notices

MAX_AMOUNT = 10**12
_RULING = "(ruling manual-adjustment)"


@dataclass(frozen=True)
class Adjustments:
    store: Store
    actor: str

    def propose(
        self,
        account: str,
        amount: int,
        reason: str,
        project: str | None = None,
        on: date | None = None,
        dispute: int | None = None,
        denomination: Denomination = DOLLARS,
    ) -> AdjustmentProposed:
        """To the account's bank with a project, or to the host bank if it is the host. `on` defaults to today."""
        reason = required_text(reason, "reason")
        if not 0 < abs(amount) < MAX_AMOUNT:
            raise bad_option("amount", "the amount must not be zero, and must be under $10,000,000,000 or 10⁹ kWh")
        if denomination.tou and denomination.unit != "kWh":
            raise bad_option("tou", "only kWh belong to a time-of-use period")
        with recording(self.store, self.actor, "adjust") as journal:
            if on and on > journal.today:
                raise bad_option("on", "an adjustment cannot be dated in the future")
            proposed = AdjustmentProposed(
                number=case_view.next_number(journal.connection, "adjustment"),
                account=account,
                dated=journal.today,
                project=_project_of(Scope(journal.connection, project, account), account),
                effective_on=on or journal.today,
                amount=amount,
                unit=denomination.unit,
                tou=denomination.tou,
                reason=reason,
                dispute=dispute,
            )
            self._rehearse(approval_of(proposed))
            journal.add(proposed)
            if dispute is not None:
                link(journal, dispute, "adjustment", proposed.number)
        return proposed

    def approve(self, number: int) -> ManualAdjustment:
        with recording(self.store, self.actor, "adjust") as journal:
            proposal = _awaiting(journal.connection, number)
            if same_person(proposal.steps[0].actor, self.actor):
                raise ConflictError(
                    f"{proposal.steps[0].actor} proposed adjustment {number}: a second person must approve it {_RULING}"
                )
            adjustment = approval_of(proposal.proposed)
            self._rehearse(adjustment)  # the bank may have changed since the proposal
            journal.add(adjustment)
        return adjustment

    def approve_and_post(self, number: int) -> None:
        with self.store.writing():
            settle_all(self.store, self.actor, only=[self.approve(number).project])

    def decline(self, number: int, reason: str) -> None:
        reason = required_text(reason, "reason")
        with recording(self.store, self.actor, "adjust") as journal:
            account = _awaiting(journal.connection, number).proposed.account
            journal.add(AdjustmentDeclined(number=number, account=account, dated=journal.today, reason=reason))

    def _rehearse(self, adjustment: ManualAdjustment) -> None:
        """Settle with it and undo that. Refuse it unless it posts in full, and leaves the others whole."""
        project = adjustment.project
        with self.store.rehearsal() as connection:
            project_in(Scope(connection, project))
            settle_all(self.store, self.actor, only=[project])
            before = _flaws(connection)
            with writing(self.store, self.actor, "adjust") as journal:
                journal.add(adjustment)
            settle_all(self.store, self.actor, only=[project])
            flaws = sorted(_flaws(connection) - before)
            d = decisions.c
            subject = AdjustmentPosted.subject_of(adjustment.number)
            posted = connection.scalar(select(d.position).where(d.project == project, d.subject == subject))
        if flaws:
            raise ConflictError(
                *(f"it could not be posted as it stands, because of {flaw} {_RULING}" for flaw in flaws)
            )
        if posted is None:
            raise ConflictError(
                f"project {project} is held, so its banks on {adjustment.day} are not known: "
                "the exceptions report says what it lacks (ruling held)"
            )


def _flaws(connection: Connection) -> set[str]:
    """Of every project: a debit with one host can make a bill draw more from another."""
    n = notices.c
    return set(connection.scalars(select(n.detail).where(n.kind == "manual_adjustment", n.until.is_(None))))


def _awaiting(connection: Connection, number: int) -> Proposal:
    proposal = case_view.proposal(connection, number)
    if proposal.status != "proposed":
        raise ConflictError(f"adjustment {number} was already {proposal.status} by {proposal.steps[-1].actor}")
    return proposal


def _project_of(scope: Scope, account: str) -> str:
    if scope.project is not None:
        return scope.project
    projects = sorted(projects_ever(scope, account))
    current = [
        project
        for project in projects
        if scope.view.hosts.get(account) == project
        or any(tenure.account == account and not tenure.left_on for tenure in tenures_of(scope.view, project))
    ]
    if len(current or projects) == 1:
        return (current or projects)[0]
    if not projects:
        raise RefusedError(f"account {account} is on no accepted form, and hosts no project, so it has no bank")
    raise bad_option("project", f"account {account} has banks with {some(projects)}: name one")
