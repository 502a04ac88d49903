import shlex

from tests.support import CASES


def test_the_demo_tells_its_story_and_its_commands_run(hostbank, own_ledger, tmp_path):
    ledger, run = own_ledger, hostbank("demo")
    assert run.status == 0
    assert "made up" in run.out
    assert len({row["account"] for row in ledger.report("bills")}) == 253
    assert ledger.rows("rejections", "rule") == [("23.3.d",)]
    assert ("grace_period",) in ledger.rows("forfeitures", "reason")
    assert {("closure", "original"), ("energy", "adjustment")} <= set(ledger.rows("entries", "kind", "type"))
    assert not [row for row in ledger.report("exceptions") if row["kind"] in ("held", "missing_reads")]

    commands = [shlex.split(line)[1:] for line in run.out.partition("Try next:\n")[2].splitlines()]
    assert [hostbank(*command).status for command in commands] == [0, 0, 0]

    count = ledger.event_count()
    assert (hostbank("demo").status, ledger.event_count()) == (0, count)

    (tmp_path / "hostbank-demo/inputs/rates.csv").write_text("mine now")
    assert hostbank("demo").status == 2
    assert (tmp_path / "hostbank-demo/inputs/rates.csv").read_text() == "mine now"


def test_the_demo_never_writes_into_a_ledger_that_holds_anything_else(hostbank, ledger, tmp_path):
    ledger.load_paths(CASES / "one-month/inputs/accounts.csv")
    count = ledger.event_count()
    run = hostbank("demo")
    assert (run.status, "holds more than the demo's data" in run.err, ledger.event_count()) == (2, True, count)
    assert not (tmp_path / "hostbank-demo").exists()
