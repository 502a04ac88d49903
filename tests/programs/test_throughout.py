"""The other programs in every view of the ledger."""

import html
import os
import re
from collections import Counter, defaultdict
from contextlib import closing
from datetime import date
from decimal import Decimal
from random import Random
from typing import get_args

import pytest
from beancount import loader

from domain.credits.catalog import ALL_BOOKS
from ledger.audit.changes import difference
from ledger.explain import sums
from ledger.explain.tree import Detail, unfold
from ledger.journal import writing
from projections import beancount
from projections.feed import COLUMNS, lines_after
from projections.program_view import publications
from projections.reports import REPORTS
from projections.reports.base import Scope
from projections.reports.programs import CreditPart
from tests.program_portfolios import ACCOUNTS, FARM, HOMES, HOSTS, SHOPS, ProgramPortfolio
from tests.service.site import Site, body, problem, text_of
from tests.support import Ledger
from tests.workflows.test_explain import assert_adds_up, explain_everything

SEEDS = [int(seed) for seed in os.environ.get("HOSTBANK_SEEDS", "1").split()]


@pytest.fixture(scope="module", params=SEEDS)
def busy(request, tmp_path_factory):
    """With corrections and voids. Tests only read it."""
    with closing(Ledger(tmp_path_factory.mktemp("programs"))) as ledger:
        portfolio, rng = ProgramPortfolio(request.param, 15, filed=False), Random(request.param)
        ledger.load(**portfolio.tables)
        ledger.settle()
        ledger.steps = []
        for _ in range(6):
            start = ledger.event_count()
            portfolio.meddle(ledger, rng)
            recorded = ledger.event_count()
            ledger.settle()
            ledger.steps.append((start, recorded, ledger.event_count()))
        yield ledger


def totals(rows, column, key="account"):
    found = Counter()
    for row in rows:
        found[row[key]] += Decimal(row[column] or 0)
    return {name: amount for name, amount in found.items() if amount}


def test_every_entry_and_figure_is_explained(busy):
    kinds, _ = explain_everything(busy)
    assert kinds >= {"reach_share", "reach_carrying", "solar_for_all_credit", "project_payment", "program_credit"}
    with busy.log() as log:
        for part in get_args(CreditPart):
            rows = [row | {"key": (row["account"], row["project"], row["date"])} for row in busy.report("credits")]
            for (account, project, day), amount in totals(rows, part, "key").items():
                node = sums.credit(log, Scope(log.connection, project, account), date.fromisoformat(day), part)
                assert unfold(node, Detail.hours).amount == amount
                assert_adds_up(unfold(node, Detail.hours))


def test_histories_and_statements_end_at_the_reported_balances(busy, hostbank):
    held = totals(busy.report("balances"), "balance")
    for account in ACCOUNTS:
        last = hostbank("--db", busy.location, "history", account, "--format", "json").json[-1]
        assert Decimal(last["balance"]) == held.get(account, 0)
    for account in (*HOMES, *SHOPS, FARM):
        sections = hostbank("--db", busy.location, "statement", "customer", account, "--format", "json").json[
            "sections"
        ]
        assert Decimal(sections[0]["total"][1]) == held.get(account, 0)
    for project in HOSTS:
        assert hostbank("--db", busy.location, "statement", "host", project).status == 0
        assert hostbank("--db", busy.location, "history", project).status == 0


def test_projects_roll_forward_and_recovery_adds_up_to_their_values(busy):
    closing_at = defaultdict(Decimal)
    for row in busy.report("rollforward"):
        opening, created, *out, end = (Decimal(row[name]) for name in REPORTS["rollforward"].columns[4:10])
        assert (opening, opening + created - sum(out)) == (closing_at[row["project"]], end)
        closing_at[row["project"]] = end
    for project in "crs":
        found = (totals(busy.report(name, project=project), "amount", "component") for name in ("recovery", "values"))
        assert next(found) == next(found) != {}


def test_beancount_accepts_the_journal_and_would_notice_a_lost_cent(busy):
    with busy.log() as log:
        journal = "\n".join(beancount.journal(Scope(log.connection)))
    assert loader.load_string(journal)[1] == []
    assert loader.load_string(re.sub(r"(balance Assets:Bank:P-RGE\S+  )", r"\g<1>1", journal, count=1))[1]


def test_the_feed_adds_up_to_what_each_account_was_credited_paid_and_charged(busy):
    with busy.log() as log:
        lines = [dict(zip(COLUMNS, row, strict=True)) for row in lines_after(log.connection, None)]
    lines, credits_ = [line for line in lines if line["kind"] != "host_payment"], busy.report("credits")
    assert totals(lines, "bill_credit") == totals(busy.report("bills"), "bill_credit")
    assert totals(lines, "arrears_credit") == totals(credits_, "to_arrears")
    told = [line | {"net": (line["payment"] or 0) - (line["charge"] or 0)} for line in lines]
    due = [row | {"net": Decimal(row["paid"]) - Decimal(row["charged"])} for row in credits_]
    assert totals(told, "net") == totals(due, "net") != {}
    assert min(line["payment"] or 0 for line in lines) == 0


def test_every_changed_figure_names_the_fact_that_changed_it(busy):
    with busy.log() as log:
        for start, recorded, settled in busy.steps:
            for change in difference(log, start, settled).changes:
                if change.before is not None:
                    assert change.causes, change
                    assert set(change.causes) <= set(range(start + 1, recorded + 1)), change


def test_the_api_and_the_console_show_them(busy):
    with closing(Site(busy)) as site:
        api, console = site.api("auditor"), site.console("auditor")
        for name in REPORTS:
            assert len(api.every(f"/reports/{name}", limit=400)) == len(busy.report(name)), name
            console.page(f"/reports/{name}")
        assert "S-SFA/REACH" in {line["line"] for line in body(api.get("/feed", limit=1000))["items"]}
        pages = ["/", "/projects", *(f"/accounts/{account}" for account in ACCOUNTS)]
        pages += [f"/projects/{project}{part}" for project in HOSTS for part in ("", "/members", "/forms")]
        figures = defaultdict(set)
        for page in map(console.page, pages):
            assert not [name for name in ALL_BOOKS if f"/projects/{name.replace(':', '%3A')}" in page]
            for link, amount in re.findall(r'<a class="figure" href="(/explain/[^"]+)">([^<N]+)<', page):
                figures[re.sub(r"(account|day|month|event)=[^&]+", "", link)].add((html.unescape(link), amount))
        assert any(kind.startswith("/explain/credit") for kind in figures)
        for link, amount in map(max, figures.values()):
            shown = text_of(console.page(link))
            assert (f"Why {amount} " in shown, "Not explained" in shown) == (True, False), link


MEMBER = {"account": "1", "name": "Home", "utility": "RGE", "service_class": "SC1"}
MEMBER |= {"low_income": True, "disadvantaged": True}
BILL = {"account": "1", "period_start": "2025-12-01", "period_end": "2025-12-31", "billed_on": "2026-01-02"}
BILL |= {"delivery_charges": "30.00", "supply_charges": "10.00"}
POOLS = [
    {"utility": "RGE", "item": "opening", "date": "2025-11-01", "pool": "reach", "value": "120.00"},
    {"utility": "RGE", "item": "publish", "date": "2025-11-10"},
]
WACC = {"utility": "RGE", "rate": "wacc", "effective_on": "2025-01-01", "value": "0"}


def test_a_posted_bill_waits_for_the_publication_and_then_has_its_line(ledger):
    with closing(Site(ledger)) as site:
        api = site.api()
        body(api.post("/facts", {"accounts": [MEMBER]}))
        held = body(api.post("/bills", BILL))
        assert (held["status"], held["bill_credit"], "published" in held["notes"][-1]) == ("held", None, True)
        body(api.post("/facts", {"pools": POOLS, "rates": [WACC]}))
        api.done(api.post("/settlements"))
        later = {"period_start": "2026-01-01", "period_end": "2026-01-31", "billed_on": "2026-02-02"}
        reply = body(api.post("/bills", BILL | later))
        assert (reply["status"], reply["bill_credit"]) == ("settled", "10.00")  # $120 ÷ 1 customer ÷ 12
        assert [(line["kind"], line["line"]) for line in reply["lines"]] == [("program", "S-SFA/REACH")]
        assert body(api.get("/accounts/1/credits/2026-02-02/explanation"))["amount"] == "10.00"
        problem(api.get("/accounts/1/credits/2026-02-03/explanation"), 404)


def test_a_fact_is_voided_by_its_event(ledger, hostbank):
    granted = {"account": "1", "program": "arrears_relief", "received_on": "2025-12-05", "option": "phase_1"}
    ledger.load(accounts=[MEMBER | {"disadvantaged": ""}], bills=[BILL])
    ledger.load(enrolments=[granted | {"value": "300"}])
    event = ledger.event_count()
    ledger.settle()
    assert ledger.rows("credits", "to_arrears") == [("300.00",)]
    assert hostbank("explain", "credit", "1", "2026-01-02").out.startswith("$300.00")
    assert hostbank("void", "account", "1", "--reason", "no").status == 2
    assert hostbank("void", "event", ledger.event_count(), "--reason", "no").status == 2
    assert hostbank("void", "event", event, "--reason", "another account's").status == 0
    ledger.settle()
    assert ledger.report("credits") == []


@pytest.mark.parametrize("forged", ["publication", "credit"])
def test_verify_finds_what_the_facts_do_not_give(unchecked, forged):
    unchecked.load(accounts=[MEMBER], bills=[BILL], pools=POOLS, rates=[WACC])
    unchecked.settle()
    assert unchecked.verify().passed
    with unchecked.log() as log:
        position = int(unchecked.rows("entries", "entry", account="1")[0][0].partition(".")[0])
        credit, published = log.event(position).body, publications(log.connection)[0][1]
    with writing(unchecked.store, "forger", "settle") as journal:
        if forged == "credit":
            journal.add(credit.model_copy(update={"bank_cents": 500}), supersedes=position, adjustment=())
        else:
            journal.add(published.model_copy(update={"customers": 2}))
    assert unchecked.verify().faults["the other programs follow from the facts"]


def test_a_ledger_of_cdg_alone_records_and_shows_nothing_of_them(settled):
    with closing(Site(settled)) as site:
        console = site.console()
        assert "/reports/pools" not in console.page("/reports")
        assert "Other programs" not in console.page("/accounts/0010001")
        assert "programs_settled" not in site.api().get("/events", limit=1000).text
