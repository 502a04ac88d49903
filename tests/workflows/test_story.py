"""One dispute on the demo's data, from complaint to audit; and the page that walks through it."""

import csv
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

from tests.workflows.test_explain import find, flatten

WALKTHROUGH = Path(__file__).parents[2] / "docs/walkthrough.md"
MEMBER, HOST, BILL = "02001000002", "02001000001", "2024-03-20"
MARK = "END_OF_STEP"


def received_kwh(path, starts):
    with path.open(newline="") as file:
        rows = csv.DictReader(file)
        return {
            row["start"]: Decimal(row["received_kwh"])
            for row in rows
            if row["account"] == HOST and row["start"].startswith(starts)
        }


def test_a_dispute_leads_to_a_bad_read_and_everyone_sees_the_correction(hostbank, own_ledger, tmp_path):
    def credit(*options):
        rows = hostbank("report", "bills", "--account", MEMBER, "--format", "json", *options).json
        return next(row for row in rows if row["period_end"] == BILL)

    hostbank("demo")
    ledger, demo = own_ledger, tmp_path / "hostbank-demo"
    hostbank("checkpoint", "before.json", "--actor", "auditor")
    before, old_view = f"@{ledger.event_count()}", credit()
    taken = hostbank("feed", "--format", "json").json

    # The member disputes the bill, and its explanation leads to the row of a bad read.
    assert hostbank("dispute", "open", MEMBER, "--bill", BILL, "--amount", "1.50", "--complaint", "it fell").status == 0
    tree = hostbank("explain", "bill", MEMBER, BILL, "--detail", "hours", "--format", "json").json
    days = [node for node in flatten(find(tree, "Environmental")) if re.fullmatch(r"2024-02-\d\d", node["label"])]
    worst = min(days, key=lambda day: Decimal(day["amount"]))["parts"][4]
    (source,) = worst["basis"][0]["sources"]
    row = Path(source["file"]).read_text().splitlines()[int(source["rows"].removeprefix("row ")) - 1].split(",")
    true_kwh = received_kwh(demo / "meter-shop/reads.csv", "2024-02")
    assert (row[1], Decimal(row[4]) * 10) == (worst["label"], true_kwh[worst["label"]])

    # A dry run shows the effect. By the tariff: kWh × the locked environmental rate.
    correction = ("import", demo / "meter-shop", "--correct", "decimal point slipped")
    count, preview = ledger.event_count(), hostbank(*correction, "--dry-run", "--format", "json").json
    february = sum((received_kwh(demo / "inputs/reads.csv", "2024-02") | true_kwh).values())
    assert next(Decimal(r["after"]) for r in preview if r["detail"] == "environmental") == round(
        february * Decimal("0.02741"), 2
    )
    assert ledger.event_count() == count
    changes = {(r["account"], r["date"]): Decimal(r["change"]) for r in preview if r["figure"] == "bill_credit"}
    assert changes[MEMBER, BILL] > 0

    # The correction is recorded, and billing gets only the differences.
    assert hostbank(*correction, "--dispute", "1").status == 0
    assert hostbank("dispute", "resolve", "1", "--finding", "too soon").status == 2
    hostbank("settle")
    lines = hostbank("feed", "--after", taken[-1]["id"], "--format", "json").json
    assert hostbank("feed", "--format", "json").json == taken + lines
    assert {line["corrects"] for line in lines} <= {line["id"] for line in taken}
    fed = Counter()
    for line in lines:
        fed[line["account"], line["period_end"]] += Decimal(line["bill_credit"] or 0)
    assert {bill: amount for bill, amount in fed.items() if amount} == changes

    # The dispute closes, and the auditor sees both views and verifies against the earlier checkpoint.
    assert hostbank("dispute", "resolve", "1", "--finding", "the meter under-read").status == 0
    assert ledger.rows("disputes", "status", "led_to") == [("resolved", "import 3")]
    assert credit("--known-at", before) == old_view
    assert (credit()["as_issued"], Decimal(credit()["adjusted_by"])) == (old_view["bill_credit"], changes[MEMBER, BILL])
    assert (
        hostbank("explain", "bill", MEMBER, BILL, "--detail", "hours", "--known-at", before, "--format", "json").json
        == tree
    )
    assert all(
        "decimal point slipped" in r["cause"] for r in hostbank("diff", before, "--format", "json").json if r["change"]
    )
    assert hostbank("verify", "--checkpoint", "before.json").status == 0


def steps_of(page):
    """(command, the lines that the page shows for it)."""
    blocks = "".join(re.findall(r"```console\n(.*?)```", page, re.DOTALL))
    return [
        (command, shown) for command, *shown in map(str.splitlines, re.split(r"^\$ ", blocks, flags=re.MULTILINE)[1:])
    ]


def run_steps(commands, folder):
    settings = {name: value for name, value in os.environ.items() if not name.startswith("HOSTBANK_")}
    settings["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "exec 2>&1\n" + "".join(f"{command}\necho {MARK}\n" for command in commands)
    run = subprocess.run(
        [shutil.which("bash"), "-c", script],
        cwd=folder,
        env=settings,
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    return run.stdout.split(f"{MARK}\n")[:-1]


def steady(text):
    """Without what differs from run to run."""
    return re.sub(r"20\d\d-\d\d-\d\dT[\d:.]+(Z|\+00:00)|(?<=\d-)[0-9a-f]{8}\b|\b[0-9a-f]{64}\b", "*", text)


@pytest.mark.skipif(not shutil.which("bash"), reason="the page's commands are for a POSIX shell")
def test_the_walkthrough_shows_real_output(tmp_path):
    steps = steps_of(WALKTHROUGH.read_text(encoding="utf-8"))
    assert len(steps) > 10
    for (command, shown), output in zip(steps, run_steps([command for command, _ in steps], tmp_path), strict=True):
        pattern = "".join("(.*\n)*?" if line == "…" else re.escape(steady(line)) + "\n" for line in shown)
        assert re.fullmatch(pattern, steady(output)), f"$ {command}\n{output}"
