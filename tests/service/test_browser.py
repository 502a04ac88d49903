"""The console in a real browser. Every page that a test stops on is checked with axe."""

import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.service.site import serving, token_for
from tests.support import CASES

NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
BROWSER = os.environ.get("HOSTBANK_BROWSER") or next(filter(None, map(shutil.which, NAMES)), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
SCREENSHOTS = os.environ.get("HOSTBANK_SCREENSHOTS")
SCRIPT = '<script>document.title="run"</script><img src=x onerror=alert(1)>'

pytestmark = pytest.mark.skipif(BROWSER is None, reason="no browser: install Chromium, or name one in HOSTBANK_BROWSER")
expect.set_options(timeout=90_000)


class Person:
    def __init__(self, browser, server, complaints):
        self.page = page = browser.new_context(
            base_url=server.address, viewport={"width": 1366, "height": 768}
        ).new_page()
        page.set_default_timeout(90_000)
        page.on("pageerror", complaints.append)
        page.on("dialog", complaints.append)
        page.on("console", lambda said: "Content Security Policy" in said.text and complaints.append(said.text))
        page.on("request", lambda sent: sent.url.startswith((server.address, "data:")) or complaints.append(sent.url))

    def sign_in(self, token):
        self.page.goto("/")
        self.page.get_by_label("Token").fill(token)
        self.press("Sign in")
        return self

    def follow(self, name):
        with self.page.expect_navigation():
            self.page.get_by_role("link", name=name, exact=True).first.click()

    def press(self, name):
        with self.page.expect_navigation():
            self.page.get_by_role("button", name=name, exact=True).click()

    def fill(self, action=None, **fields):
        if action:
            self.page.locator("summary", has_text=action).click()
        for label, text in fields.items():
            self.page.get_by_label(label.replace("_", " ")).fill(text)

    def sees(self, text, name=None):
        """With a name, it also checks the page."""
        expect(self.page.locator("main")).to_contain_text(text)
        if name:
            self.check(name)

    def check(self, name):
        self.page.wait_for_load_state()
        if SCREENSHOTS:
            self.page.screenshot(path=Path(SCREENSHOTS, f"{name}.png"), full_page=True)
        found = Axe().run(self.page).response["violations"]
        assert [(each["id"], each["nodes"][0]["html"]) for each in found] == [], name
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name

    def tour(self, **addresses):
        for name, address in addresses.items():
            self.page.goto(address)
            self.check(name)


@contextmanager
def people_at(server):
    complaints = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=QUIET)
        yield lambda: Person(browser, server, complaints)
        browser.close()
    assert complaints == []


def test_the_dispute_story_on_the_demo(tmp_path):
    """The amounts are those of docs/walkthrough.md, which tests/workflows/test_story.py works out from the tariff."""
    with serving(tmp_path, "demo", "--serve") as server, people_at(server) as person:
        supervisor, desk = person(), person().sign_in(re.search(r"Demo desk +(\S+)", server.said)[1])
        supervisor.page.goto(re.search(r"http\S+/sign-in/\S+", server.said)[0])
        supervisor.sees("Credit at risk", "overview")

        # By keyboard alone, to the member.
        desk.page.keyboard.press("/")
        desk.page.keyboard.type("household 2")
        desk.page.keyboard.press("Enter")
        desk.sees("Account 02001000002", "account")
        desk.page.get_by_role("row", name="2024-02-21 to 2024-03-20").get_by_role("link", name="$2.50").last.click()
        desk.sees("Why $2.50", "explanation")
        desk.follow("Dispute this bill")
        desk.fill(What_the_member_says="February was sunny, and my credit fell", Dollars_in_dispute="1.50")
        desk.check("dispute-new")
        desk.press("Open the dispute")
        desk.follow("See the generation of maple-ridge for 2024-02-01 to 2024-02-29")
        desk.sees("Hourly injection against price", "project-bad-reads")
        desk.page.go_back()
        desk.fill(Note="February 12-21 reads a tenth of the days around it")
        desk.press("Add the note")
        desk.sees("Your note was added", "dispute")

        desk.fill("Correct a fact", Reason_for_the_correction="decimal point slipped")
        desk.page.get_by_label("Files").set_input_files(tmp_path / "hostbank-demo/meter-shop/reads.csv")
        desk.press("Preview the correction")
        own = desk.page.get_by_label("The member's figures").get_by_role("row", name="Bill credit")
        expect(own).to_contain_text(re.compile(r"\$2\.50\s*\$3\.82\s*\+\$1\.32"))
        desk.sees("Nothing has been recorded yet", "preview")
        desk.press("Record and settle")
        desk.sees("with 136 restated", "job-done")
        desk.follow("Back to dispute 1")

        desk.fill("Propose an adjustment", Amount_to_add="10", Reason_for_the_adjustment="Goodwill for the wait")
        desk.press("Propose")
        desk.sees("You proposed it, so a second person must approve it")
        expect(desk.page.get_by_role("button", name="Approve and post")).to_have_count(0)
        desk.fill("Close the dispute", What_was_found="The host's meter under-read for ten days.")
        desk.press("Record the finding")
        desk.sees("adjustment 1 awaits a second person", "dispute-refused")
        supervisor.follow("Adjustments")
        supervisor.check("adjustments")
        supervisor.press("Approve and post")
        desk.press("Record the finding")
        desk.sees("$1.32 more", "dispute-closed")
        desk.sees("Dispute 1 was resolved: The host's meter under-read for ten days.")

        # The bill shows both amounts, and the old view can be shared.
        desk.follow("Household 2")
        desk.sees(re.compile(r"Balance\s*\$10\.00"))
        desk.sees(re.compile(r"\$2\.50\s*\+\$1\.32\s*\$3\.82"), "account-restated")
        desk.fill(As_of="2024-03-31")
        desk.press("Show")
        assert desk.page.url.endswith("/accounts/02001000002?on=2024-03-31")
        supervisor.page.goto(desk.page.url + "&known_at=@25242")
        supervisor.sees(re.compile(r"Credit on the last bill\s*\$2\.50"), "account-past")

        supervisor.page.goto("/verification")
        supervisor.press("Verify now")
        supervisor.tour(
            projects="/projects",
            project="/projects/cayuga-flats",
            members="/projects/maple-ridge/members?page=3",
            forms="/projects/maple-ridge/forms",
            host="/accounts/01004000139",
            bills="/accounts/01004000140/bills",
            timeline="/projects/cayuga-flats/timeline",
            forfeiture="/explain/forfeiture?project=cayuga-flats",
            search="/search?q=canal",
            disputes="/disputes",
            imports="/imports",
            reports="/reports",
            report="/reports/entries?account=02001000002",
            reference="/docs",
            job="/jobs/3",
        )
        supervisor.sees("Decisions follow from the facts")
        supervisor.follow("Back to verification")
        supervisor.sees(re.compile(r"Last verification\s*Passed"), "verification")
        supervisor.page.goto("/reports/forfeitures")
        with supervisor.page.expect_download() as download:
            supervisor.page.get_by_role("link", name="Download CSV").click()
        assert Path(download.value.path()).read_text().startswith("project,date,reason,amount,rule,unit\ncayuga-flats,")


def test_an_empty_ledger_is_filled_by_upload_and_a_name_stays_a_name(ledger, tmp_path):
    token, files = token_for(ledger, holder="<b>desk</b>"), sorted((CASES / "one-month/inputs").iterdir())
    quoted = '"' + SCRIPT.replace('"', '""') + '"'
    uploads = [
        {
            "name": file.name,
            "mimeType": "text/csv",
            "buffer": re.sub("Unit 1|ridge Solar", quoted, file.read_text()).encode(),
        }
        for file in files
    ]
    with serving(tmp_path, "serve", "--db", ledger.location) as server, people_at(server) as person:
        user = person()
        user.tour(sign_in="/")
        user.sign_in(token).sees("This ledger is empty", "empty-overview")
        pages = (
            "projects",
            "disputes",
            "adjustments",
            "imports",
            "reports/bills",
            "verification",
            "search?q=x",
            "nowhere",
        )
        user.tour(**{f"empty-{re.split('[/?]', page)[0]}": f"/{page}" for page in pages})

        user.page.goto("/imports")
        user.page.get_by_label("Files", exact=True).set_input_files(uploads[1:])
        user.press("Import and settle")
        user.sees(re.compile(r"bills\.csv\s*2\s*account\s*There is no account 0090001"), "upload-errors")
        user.follow("Back to imports")
        user.page.get_by_label("Files", exact=True).set_input_files(uploads)
        user.press("Import and settle")
        user.sees("4 new bills")

        user.page.goto("/disputes/new?account=0010001&bill=2023-08-09")
        user.fill(What_the_member_says=SCRIPT, Dollars_in_dispute="1")
        user.press("Open the dispute")
        for address in (
            "/disputes/1", "/disputes", "/", "/accounts/0010001", "/accounts/0010001/timeline", "/projects",
            "/projects/ridge/members", "/search?q=<script>", "/reports/disputes", "/explain/balance?account=0010001",
        ):  # fmt: skip
            user.page.goto(address)
            user.sees(SCRIPT)
            expect(user.page.locator("main script, main img, header b")).to_have_count(0)
            assert user.page.title().endswith("· Hostbank")
        user.page.set_viewport_size({"width": 700, "height": 768})
        user.tour(narrow_account="/accounts/0010001", narrow_project="/projects/ridge", narrow_dispute="/disputes/1")

        user.page.set_viewport_size({"width": 360, "height": 740})
        user.tour(phone_overview="/", phone_reference="/docs", phone_project="/projects/ridge")
        assert user.page.locator("figure svg").first.bounding_box()["width"] >= 800
        for name in ("as-of", "known-on"):
            label, field = (user.page.locator(part).bounding_box() for part in (f"[for={name}]", f"#{name}"))
            assert label["x"] == field["x"]
