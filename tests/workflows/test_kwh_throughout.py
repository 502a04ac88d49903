"""On-site and net-metered projects in every view of the ledger. Dollars and kWh stay apart in each."""

import html
import os
import re
from collections import Counter, defaultdict
from contextlib import closing
from decimal import Decimal
from random import Random

import pytest
from beancount import loader

from ledger.audit.changes import difference
from projections import beancount
from projections.feed import COLUMNS, lines_after
from projections.reports import REPORTS
from projections.reports.base import Scope
from tests.net_portfolios import HOSTS, MEMBERS, SHOPS, NetPortfolio
from tests.service.site import Site, body, text_of
from tests.support import Ledger
from tests.workflows.test_explain import explain_everything

SEEDS = [int(seed) for seed in os.environ.get("HOSTBANK_SEEDS", "3").split()]
ACCOUNTS = [*HOSTS.values(), *MEMBERS, *SHOPS]


@pytest.fixture(scope="module", params=SEEDS)
def netted(request, tmp_path_factory):
    """With corrections, voids and manual adjustments. Tests only read it."""
    with closing(Ledger(tmp_path_factory.mktemp("netted"))) as ledger:
        portfolio, rng = NetPortfolio(request.param, 26), Random(request.param)
        ledger.load(**portfolio.tables)
        ledger.settle()
        portfolio.adjust_by_hand(ledger, rng)
        ledger.settle()
        ledger.steps = []
        for _ in range(5):
            start, held = ledger.event_count(), "held" in str(ledger.rows("exceptions", "kind"))
            portfolio.meddle(ledger, rng)
            recorded = ledger.event_count()
            ledger.settle()
            ledger.steps += [(start, recorded, ledger.event_count())] * (not held)
        yield ledger


def balances(ledger, key):
    found = Counter()
    for row in ledger.report("balances"):
        found[row[key], row["unit"]] += Decimal(row["balance"])
    return found


def test_every_entry_and_figure_is_explained_in_its_own_unit(netted):
    kinds, _ = explain_everything(netted)
    assert kinds >= {"excess_generation", "kwh_credit", "bank_allocation", "billed_kwh"}


def test_histories_and_statements_end_at_the_reported_balances(netted, hostbank):
    held = balances(netted, "account")
    for account in ACCOUNTS:
        last = hostbank("--db", netted.location, "history", account, "--format", "json").json[-1]
        assert (Decimal(last["balance"]), Decimal(last["balance_kwh"] or 0)) == (
            held[account, "USD"],
            held[account, "kWh"],
        )
    for account in [*MEMBERS, *SHOPS, *(HOSTS[project] for project in "opv")]:
        sections = hostbank("--db", netted.location, "statement", "customer", account, "--format", "json").json[
            "sections"
        ]
        ends = {each["title"]: Decimal(each["total"][1]) for each in sections if each["title"].startswith("Your bank")}
        assert (ends.get("Your bank", 0), ends.get("Your bank, in kWh", 0)) == (
            held[account, "USD"],
            held[account, "kWh"],
        )
    for project in {project for (project,) in netted.rows("values", "project")}:
        assert hostbank("--db", netted.location, "statement", "host", project).status == 0


def test_each_unit_rolls_forward_by_itself(netted):
    closing_at = defaultdict(Decimal)
    for row in netted.report("rollforward"):
        opening, created, *out, end = (Decimal(row[name]) for name in REPORTS["rollforward"].columns[4:10])
        assert (opening, opening + created - sum(out)) == (closing_at[row["project"], row["unit"]], end)
        closing_at[row["project"], row["unit"]] = end
    held = balances(netted, "project")
    assert {key: end for key, end in closing_at.items() if end and key[1] == "kWh"} == {
        key: end for key, end in held.items() if key[1] == "kWh"
    }


def test_beancount_accepts_the_journal_and_would_notice_a_lost_watt_hour(netted):
    with netted.log() as log:
        journal = "\n".join(beancount.journal(Scope(log.connection)))
    assert loader.load_string(journal)[1] == []
    assert loader.load_string(re.sub(r"(balance \S+  )0\.000( ~ 0 KWH)", r"\g<1>0.001\2", journal, count=1))[1]


def test_the_feed_adds_up_to_each_generators_billed_kwh_and_cbc(netted):
    told = defaultdict(Decimal)
    with netted.log() as log:
        for line in (dict(zip(COLUMNS, row, strict=True)) for row in lines_after(log.connection, None)):
            for name in ("billed_kwh", "cbc"):
                told[line["account"], str(line["period_end"]), name] += line[name] or 0
    bills = [row for row in netted.report("bills") if row["account"] in HOSTS.values()]
    now = {
        (b["account"], b["period_end"], name): Decimal(b[name] or 0) for b in bills for name in ("billed_kwh", "cbc")
    }
    assert {key: sum_ for key, sum_ in told.items() if sum_} == {key: sum_ for key, sum_ in now.items() if sum_}


def test_every_changed_figure_names_the_fact_that_changed_it(netted):
    with netted.log() as log:
        for start, recorded, settled in netted.steps:
            for change in difference(log, start, settled).changes:
                if change.before is not None:
                    assert change.causes, change
                    assert set(change.causes) <= set(range(start + 1, recorded + 1)), change


def test_the_api_and_the_console_show_both_units(netted):
    with closing(Site(netted)) as site:
        api, console, held = site.api("auditor"), site.console("auditor"), balances(netted, "account")
        for name in REPORTS:
            body(api.get(f"/reports/{name}", limit=1000))
        for each in body(api.post("/balances", {"accounts": ACCOUNTS}))["items"]:
            found = Decimal(each["balance"]), Decimal(each["balance_kwh"])
            assert found == (held[each["account"], "USD"], held[each["account"], "kWh"])
        pages = [f"/accounts/{account}{part}" for account in ACCOUNTS for part in ("", "?unit=USD")]
        pages += [f"/projects/{project}{part}" for project in HOSTS for part in ("", "?unit=kWh", "/members", "/forms")]
        figures = defaultdict(set)
        for page in map(console.page, ["/", "/projects", *pages]):
            for link, amount in re.findall(r'<a class="figure" href="(/explain/[^"]+)">([^<N]+)<', page):
                figures[re.sub(r"(account|project|day|month|event)=[^&]+", "", link)].add((html.unescape(link), amount))
        assert any("unit=kWh" in kind for kind in figures)
        for found in figures.values():
            for link, amount in Random(1).sample(sorted(found), min(len(found), 3)):
                shown = text_of(console.page(link))
                assert (f"Why {amount} " in shown, "Not explained" in shown) == (True, False), link
