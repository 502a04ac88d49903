"""What must hold between facts: each names what is on file, and no two contradict each other."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from functools import cache, cached_property
from itertools import pairwise

from sqlalchemy import func, select

from domain.bills import Bill
from domain.calendar import DAY
from domain.casework import ManualAdjustment
from domain.credits.catalog import is_reserved
from domain.credits.facts import Charging, Enrolment, Relief, Upgrade, UpgradeUse
from domain.cutover import OpeningBalances
from domain.eligibility import impossible
from domain.facts import AccountProfile, AllocationForm, Fact, ProjectProfile
from domain.filings import DeclaredHours, TermAmendment
from domain.requests import Request
from domain.schedules import Schedule
from domain.submission import Offer, Problem, Submission
from domain.terms import Tariff, Utility
from domain.words import counted
from projections.fact_view import FactView
from projections.tables import decisions

OF_PROGRAMS = Enrolment | Relief | Charging | Upgrade | UpgradeUse
LATE_BILL_DAYS = 366


def needs_a_reason(differs: Problem) -> Problem:
    return differs._replace(cause=f"{differs.cause}. To correct it, give a reason", option="correct")


def accounts_named(fact: Fact) -> Iterator[tuple[str, str]]:
    """(column, account) for each account that must be on file."""
    if isinstance(fact, AllocationForm):
        yield from (("account", account) for account, _ in fact.shares)
    elif isinstance(fact, ProjectProfile):
        yield "host_account", fact.host_account
    elif isinstance(fact, OpeningBalances):
        yield from (("account", account) for account in sorted({item.account for item in fact.items if item.account}))
    elif isinstance(fact, Bill | Request | ManualAdjustment | OF_PROGRAMS) and fact.account:
        yield "account", fact.account


def overlaps(bills: Iterable[Bill]) -> Iterator[tuple[Bill, Bill]]:
    """Ruling: bill-gaps."""
    for earlier, later in pairwise(sorted(bills, key=lambda bill: (bill.account, bill.period_start))):
        if earlier.account == later.account and later.period_start <= earlier.period_end:
            yield earlier, later


class KnownAccounts:
    """Those on file or in the submission."""

    def __init__(self, view: FactView, submission: Submission) -> None:
        self._view, self._submission = view, submission

    def among(self, wanted: set[str]) -> set[str]:
        offered, unreadable = self._submission.accounts, self._submission.unreadable
        found = {account for account in wanted if account in offered or ("account", account) in unreadable}
        return found | self._view.owners(AccountProfile.noun, wanted - found)

    @cached_property
    def _by_digits(self) -> dict[str, str]:
        return {known.lstrip("0"): known for known in (*self._submission.accounts, *self._view.owners("account"))}

    @cached_property
    def padded(self) -> dict[str, str]:
        """The accounts on file that have leading zeros, by what a spreadsheet would make of them."""
        return {known.lstrip("0"): known for known in self._view.owners("account") if known.startswith("0")}

    def complaint(self, account: str) -> str:
        if twin := self._by_digits.get(account.lstrip("0")):
            return (
                f"there is no account {account}, but there is {twin}: leading zeros count, and a spreadsheet drops them"
            )
        if re.fullmatch(r"\d[.,]?\d*E\+\d+", account, re.IGNORECASE):
            return f"there is no account {account}: a spreadsheet has turned the number into scientific notation"
        return f"there is no account {account}: import it in an accounts file, before or with this one"


def _check_new_accounts(
    view: FactView, submission: Submission, accounts: KnownAccounts, fresh: Sequence[Offer]
) -> Iterator[Problem]:
    """A row that lost its leading zeros would open a second account for the same customer."""
    offered = [(o, o.fact) for o in fresh if isinstance(o.fact, AccountProfile) and o.fact.account.isdigit()]
    offered = [(offer, profile) for offer, profile in offered if profile.account in accounts.padded]
    profiles = view.profiles(name for _, p in offered for name in (p.account, accounts.padded[p.account]))
    for offer, profile in offered:
        if profile.account not in profiles:
            twin = accounts.padded[profile.account]
            cause = f"account {profile.account} is new, but {twin} is on file"
            problem = offer.problem("account", f"{cause}: leading zeros count, and a spreadsheet drops them")
            if any(known.name == profile.name for known in profiles[twin]):
                yield problem
            else:
                submission.warnings.append(problem)


def _check_references(
    view: FactView, submission: Submission, accounts: KnownAccounts, fresh: Sequence[Offer]
) -> Iterator[Problem]:
    named = [(offer, column, account) for offer in fresh for column, account in accounts_named(offer.fact)]
    known = accounts.among({account for _, _, account in named})
    for offer, column, account in named:
        if account not in known:
            row = (offer.account_rows or {}).get(account, offer.row)
            yield Problem(accounts.complaint(account), offer.file.name, row, column)
    offered = submission.projects.keys() | {owner for noun, owner in submission.unreadable if noun == "project"}
    for offer in fresh:
        if (
            isinstance(offer.fact, AllocationForm | Request | OpeningBalances | Schedule)
            and offer.fact.project not in offered
            and offer.fact.project not in view.projects
        ):
            cause = f"there is no project {offer.fact.project}: import it in a projects file, before or with this one"
            yield offer.problem("project", cause)


def _check_hosts(view: FactView, fresh: Sequence[Offer]) -> Iterator[Problem]:
    offered = [(offer, offer.fact) for offer in fresh if isinstance(offer.fact, ProjectProfile)]
    hosted = defaultdict(list)
    for project in (dict(view.projects.items()) | {p.project: p for _, p in offered}).values() if offered else ():
        hosted[project.host_account].append(project.project)
    for offer, project in offered:
        if is_reserved(project.project):
            yield offer.problem("project", "an id that starts with a utility and a colon is kept for its programs")
        if others := [other for other in hosted[project.host_account] if other != project.project]:
            cause = f"account {project.host_account} also hosts {others[0]}: a project has a meter of its own"
            yield offer.problem("host_account", f"{cause} (Rule 26.B.1.a.iv)")


def _check_limits(view: FactView, submission: Submission, fresh: Sequence[Offer]) -> Iterator[Problem]:
    hosts = {offer.fact.host_account for offer in fresh if isinstance(offer.fact, ProjectProfile)}
    utilities = {account: profiles[0].utility for account, profiles in view.profiles(hosts).items()}
    utilities |= {host: submission.accounts[host] for host in hosts & submission.accounts.keys()}
    amendments = [o.fact for o in fresh if isinstance(o.fact, TermAmendment)]

    @cache
    def tariff_of(utility: Utility) -> Tariff:
        terms = {term.identity: term for term in (*view.of(TermAmendment, [utility]), *amendments)}.values()
        return Tariff(utility, [(term.day, term.term, term.value) for term in terms if term.utility == utility])

    for offer in fresh:
        fact = offer.fact
        if isinstance(fact, ProjectProfile) and fact.host_account in utilities:
            tariff = tariff_of(utilities[fact.host_account])
            for column, (rule, cause) in impossible(fact, tariff.on(fact.eligible_on)):
                yield offer.problem(column, f"{cause} (Rule {tariff.cite(rule)})")
        elif isinstance(fact, Bill) and (fact.billed_on - fact.period_end).days > LATE_BILL_DAYS:
            cause = f"the bill is dated over a year after its period, which ends on {fact.period_end}"
            submission.warnings.append(offer.problem("billed_on", cause))
        elif isinstance(fact, DeclaredHours) and fact.kind == "lsrv_call":
            tariff = tariff_of(fact.utility)
            terms, rule = tariff.on(fact.day), tariff.cite("26.B.6.v.c")
            if fact.hours > terms.lsrv_call_hours:
                yield offer.problem("hours", f"an LSRV call lasts 1 to {terms.lsrv_call_hours} hours (Rule {rule}.ii)")
            if fact.called_at and fact.start - fact.called_at < timedelta(hours=terms.lsrv_notice_hours):
                cause = f"the call had less than {terms.lsrv_notice_hours} hours' notice (Rule {rule}.i); it still pays"
                submission.warnings.append(offer.problem("called_at", cause))


def _check_upgrades(view: FactView, submission: Submission, fresh: Sequence[Offer]) -> Iterator[Problem]:
    uses = [(offer, offer.fact) for offer in fresh if isinstance(offer.fact, UpgradeUse)]
    known = [*view.of(Upgrade), *(offer.fact for offer in fresh)] if uses else []
    names = {(fact.utility, fact.upgrade) for fact in known if isinstance(fact, Upgrade)}
    for offer, use in uses:
        if (use.utility, use.upgrade) not in names and (Upgrade.noun, use.upgrade) not in submission.unreadable:
            cause = (
                f"{use.utility} has no upgrade {use.upgrade}: import it in an upgrades file, before or with this one"
            )
            yield offer.problem("upgrade", cause)


def _check_bills(fresh: Sequence[Offer], recorded: Iterable[Fact]) -> Iterator[Problem]:
    offers = {(offer.fact.owner, offer.fact.identity): offer for offer in fresh if isinstance(offer.fact, Bill)}
    facts = [*recorded, *(offer.fact for offer in offers.values())]
    bills = {(bill.owner, bill.identity): bill for bill in facts if isinstance(bill, Bill)}
    for earlier, later in overlaps(bills.values()):
        bill, other, column = (earlier, later, "period_end") if later.ref else (later, earlier, "period_start")
        if offer := offers.get((bill.owner, bill.identity)):
            cause = f"the period overlaps account {bill.account}'s bill for {other.period_start} to {other.period_end}"
            yield offer.problem(
                column, f"{cause} (ruling bill-gaps)" + ". If that one is wrong, void it" * bool(other.ref)
            )


def check_openings(view: FactView, fresh: Sequence[Offer]) -> Iterator[Problem]:
    """Opening balances take the place of whatever was settled before their day, which is a correction."""
    d = decisions.c
    for offer in fresh:
        if isinstance(opening := offer.fact, OpeningBalances):
            earlier = (
                d.project == opening.project,
                d.day < opening.day,
                d.until.is_(None),
                d.charges_cents.is_not(None),
            )
            bills = view.connection.scalar(select(func.count()).where(*earlier)) or 0
            adjustments = len(view.of(ManualAdjustment, [opening.project], last=opening.day - DAY))
            if bills or adjustments:
                undone = f"{counted(bills, 'settled bill')} and {counted(adjustments, 'manual adjustment')}"
                cause = f"project {opening.project} has {undone} before {opening.day}, which this would undo"
                yield offer.problem("opening_on", f"{cause}. If you mean that, give a reason", "correct")


def check_offers(
    view: FactView, submission: Submission, accounts: KnownAccounts, fresh: Sequence[Offer], recorded: Iterable[Fact]
) -> list[Problem]:
    """`fresh` is one part of the submission's shelf."""
    return [
        *_check_new_accounts(view, submission, accounts, fresh),
        *_check_references(view, submission, accounts, fresh),
        *_check_hosts(view, fresh),
        *_check_limits(view, submission, fresh),
        *_check_upgrades(view, submission, fresh),
        *_check_bills(fresh, recorded),
    ]
