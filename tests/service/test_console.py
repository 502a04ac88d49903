"""The console without a browser: its guards, its forms, and that figures and links agree."""

import html
import re
from decimal import Decimal
from random import Random

import pytest

from api.console.access import PageRoute
from api.console.charts import BOTTOM, TOP, Scale
from ledger.service import tokens
from tests.service.site import CREDIT_BEFORE, TRUE_READ, Browser, text_of, token_for
from tests.tampering import sql

NEW_DISPUTE = "/disputes/new?account=0010002&bill=2023-08-09"


def links(page, start="/"):
    return [link for link in map(html.unescape, re.findall(r'<a [^>]*href="([^"]+)"', page)) if link.startswith(start)]


def test_signing_in_sets_a_guarded_cookie_that_is_not_the_token_and_signing_out_ends_it(site):
    browser, token = Browser(site.app), token_for(site.ledger)
    asked = browser.get("/accounts/0010001?on=2023-08-05")
    stranger, then = browser.client.cookies["hostbank"], asked.url.params["next"]
    assert browser.post("/sign-in", token=token[:-1]).status_code == 401
    arrived = browser.post("/sign-in", token=f" {token}\n", next=then)
    assert str(arrived.url).endswith("/accounts/0010001?on=2023-08-05")
    cookie, secret = arrived.history[0].headers["set-cookie"], browser.client.cookies["hostbank"]
    assert ("HttpOnly" in cookie, "SameSite=lax" in cookie, secret in (token, stranger)) == (True, True, False)
    assert browser.client.get("/v1/feed").status_code == 401
    assert site.client.get("/v1/feed", headers={"Authorization": f"Bearer {secret}"}).status_code == 401
    browser.post("/sign-out")
    assert site.client.get("/", headers={"Cookie": f"hostbank={secret}"}).url.path == "/sign-in"


def test_a_sign_in_expires_and_a_link_works_once(site):
    console = site.console()
    sql(site.ledger, "UPDATE sign_ins SET expires_at = expires_at - 12 * 3600000000")
    assert console.get("/").url.path == "/sign-in"
    with site.ledger.store.writing() as connection:
        code = tokens.sign_in(connection, tokens.Caller(1, "administrator", "administrator"), "link")
    assert site.client.get("/", headers={"Cookie": f"hostbank={code}"}).url.path == "/sign-in"
    assert [Browser(site.app).get(f"/sign-in/{code}").status_code for _ in range(2)] == [200, 401]


@pytest.mark.parametrize(
    "elsewhere", ["https://other.invalid/", "//other.invalid", "/\\other.invalid", "/\t/other.invalid"]
)
def test_signing_in_never_leads_to_another_site(empty, elsewhere):
    browser = Browser(empty.app)
    fields = {"csrf": browser.csrf(), "token": token_for(empty.ledger), "next": elsewhere}
    assert browser.client.post("/sign-in", data=fields, follow_redirects=False).headers["location"] == "/"


def test_no_form_is_taken_without_its_csrf_value_or_from_another_site(site):
    console, others, count = site.console(), site.console().csrf(), site.ledger.event_count()
    forms = [
        re.sub(r"\{\w+\}", "1", r.path) for r in site.app.routes if isinstance(r, PageRoute) and "POST" in r.methods
    ]
    assert len(forms) > 12
    for path in forms:
        for csrf, headers in (
            ("", {}),
            (others, {}),
            (console.csrf(), {"Origin": "https://other.invalid"}),
            (console.csrf(), {"Sec-Fetch-Site": "same-site"}),
        ):
            assert console.client.post(path, data={"csrf": csrf}, headers=headers).status_code == 403, path
    assert console.post("/disputes/1/note", note="x" * 70_000).status_code == 413
    assert site.ledger.event_count() == count


def test_every_reply_has_a_policy_that_allows_nothing_inline_or_outside(site):
    for response in (
        site.console().get("/"),
        site.client.get("/sign-in"),
        site.client.get("/nowhere"),
        site.api().get("/feed"),
    ):
        policy = dict(part.split(" ", 1) for part in response.headers["content-security-policy"].split("; "))
        assert (policy["default-src"], policy["frame-ancestors"], set(policy.values())) == (
            "'none'",
            "'none'",
            {"'none'", "'self'"},
        )
        assert (response.headers["cache-control"], response.headers["x-content-type-options"]) == (
            "no-store",
            "nosniff",
        )


def test_a_double_click_records_once_and_a_refusal_keeps_what_was_typed(site):
    console, typed = site.console("customer_service"), {"once": "a1", "complaint": "too <little>", "amount": "$1,000"}
    refused = console.post(NEW_DISPUTE, **typed | {"amount": "ten"})
    assert (refused.status_code, "'ten' is not dollars and cents" in text_of(refused.text)) == (422, True)
    assert (
        "too &lt;little&gt;</textarea>" in refused.text,
        'name="amount" required aria-invalid="true"' in refused.text,
    ) == (True, True)
    assert [console.post(NEW_DISPUTE, **typed).url.path for _ in range(2)] == ["/disputes/1"] * 2
    assert site.ledger.rows("disputes", "amount", "opened_by") == [("1000.00", "customer_service")]


def test_an_upload_shows_its_errors_by_row_and_a_correction_is_always_previewed(site):
    console, count = site.console("billing"), site.ledger.event_count()
    assert "Choose at least one file" in text_of(console.post("/imports/upload").text)
    bad = {"files": ("reads.csv", TRUE_READ + "0090001,noon,60,0,5\n")}
    page = text_of(console.after_job(console.post("/imports/upload", bad, then="record")).text)
    assert "reads.csv 2 received_kwh The read differs from the one recorded" in page
    assert "reads.csv 3 start 'noon': it is not a time" in page
    no_zone = {"files": ("reads.csv", TRUE_READ.replace("-04:00", ""))}
    page = text_of(console.after_job(console.post("/imports/upload", no_zone, then="record")).text)
    assert "under “What else the files do not say”" in page
    good = {"files": ("reads.csv", TRUE_READ)}
    preview = console.after_job(console.post("/imports/upload", good, then="record", correct="misread"))
    assert "0010002 2023-08-09 $155.15 $170.36 +$15.21" in text_of(preview.text)
    assert "bill_credit,ridge,0010002,2023-08-09,,155.15,170.36,15.21" in console.page(f"{preview.url.path}/changes")
    assert site.ledger.event_count() == count


def test_a_void_is_previewed_and_recorded_from_a_dispute(site):
    console = site.console("customer_service")
    console.post(NEW_DISPUTE, complaint="not my bill", amount="0")
    assert "Give the day" in text_of(console.post("/disputes/1/void", kind="bill", owner="0010002", why="x").text)
    void = {"kind": "bill", "owner": "0010002", "first": "2023-07-10", "why": "wrong account"}
    preview = console.after_job(console.post("/disputes/1/void", **void))
    console.after_job(console.post(f"{preview.url.path}/confirm"))
    page, account = console.page("/disputes/1"), console.page("/accounts/0010002")
    assert f"when opened ${CREDIT_BEFORE} Credit now $0.00" in text_of(page)
    assert "To 2023-08-09 Voided" in text_of(account)
    for link in {*links(page, "/explain"), *links(account, "/explain")}:
        console.page(link)


def test_the_overview_shows_a_held_period(empty):
    empty.ledger.load_case("one-month", "prices")
    empty.ledger.settle()
    page = text_of(empty.console("auditor").page("/"))
    assert "Held periods 1" in page
    assert "Import what is missing, then settle" in page


def test_the_two_dates_stay_in_every_link_and_a_past_view_has_no_forms(site):
    console, dates = site.console(), f"on=2023-08-10&known_at=@{site.ledger.event_count()}"
    site.ledger.load("misread", reads=TRUE_READ)
    site.ledger.settle()
    assert "Balance $155.15" in text_of(console.page(f"/accounts/0010002?{dates}"))
    for path in (
        "/",
        "/accounts/0010002",
        "/projects/ridge",
        "/projects/ridge/members",
        "/reports/bills",
        "/adjustments",
    ):
        page = console.page(f"{path}?{dates}")
        assert ('value="2023-08-10"' in page, page.count('method="post"')) == (True, 1)  # to sign out
        assert {link for link in links(page) if "on=2023-08-10" not in link or "known_at=@" not in link} == {path}
    assert "'soon' is not a date" in text_of(console.get("/?on=soon").text)
    assert "was not then on file" in text_of(console.get("/accounts/0010002?known_at=2001-01-01").text)


def test_every_figure_opens_an_explanation_that_shows_it(mixed):
    console, rng, kinds = mixed.console("auditor"), Random(4), {}
    pages = [f"/accounts/{account}{part}" for account in mixed.accounts for part in ("", "/bills")]
    pages += [f"/projects/{project}{part}" for project in mixed.projects for part in ("", "/members", "/timeline")]
    for page in map(console.page, pages):
        for link, amount in re.findall(r'<a class="figure" href="(/explain/[^"]+)">(−?\$[^<]+)<', page):
            if amount != "$0.00":
                kind = link.partition("?")[0][9:] + "".join(re.findall(r"part=\w+|opening", link))
                kinds.setdefault(kind, []).append((html.unescape(link), amount))
    assert kinds.keys() >= {
        "balance",
        "bill",
        "issued",
        "adjusted",
        "received",
        "applied",
        "other",
        "change",
        "value",
        "low-mark",
    }
    for figures in kinds.values():
        for link, amount in rng.sample(figures, min(len(figures), 15)):
            shown = text_of(console.page(link))
            assert f"Why {amount} " in shown, link
            assert "Not explained" not in shown, link


@pytest.mark.parametrize("dates", ["", "?on=2019-01-01", "?known_at=2001-01-01"])
def test_every_page_renders_before_anything_has_happened(site, dates):
    console = site.console()
    for path in {
        *links(console.page("/reports")),
        "/search",
        "/docs",
        *links(console.page("/projects/ridge"), "/projects"),
    }:
        before_on_file = "known_at" in dates and path.startswith("/projects/")
        assert console.get(path.partition("?")[0] + dates).status_code == (404 if before_on_file else 200), path


@pytest.mark.parametrize(
    ("words", "path"),
    [
        ("001-0002", "/accounts/0010002"),
        ("unit 1", "/accounts/0010001"),
        ("feed", "/accounts/0020001"),
        ("ridge", "/projects/ridge"),
        ("unit", "/search"),
    ],
)
def test_a_search_with_one_answer_goes_straight_to_it(site, words, path):
    assert site.console("auditor").get(f"/search?q={words}").url.path == path


@pytest.mark.parametrize(
    ("amounts", "ticks"),
    [
        ([], [0, 1]),
        ([17], [0, 5, 10, 15, 20]),
        ([Decimal("-3.5"), 40], [-10, 0, 10, 20, 30, 40]),
        ([-9], [-10, -8, -6, -4, -2, 0, 2]),
    ],
)
def test_a_scale_has_round_steps_and_takes_in_zero(amounts, ticks):
    scale = Scale(amounts)
    assert (list(scale.ticks), scale.y(ticks[0]), scale.y(ticks[-1])) == (ticks, BOTTOM, TOP)
