"""The commands in the docs run. The walkthrough and the API's page have tests of their own, on the demo."""

import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.main import get_command

from api.cli.main import app
from tests.support import CASES, write_table
from tests.test_docs import PAGES, ROOT

PLACEHOLDERS = {
    "ACCOUNT": "0010001",
    "DATE": "2023-08-09",
    "F": "json",
    "FILE": "out.txt",
    "FOLDER": "inputs",
    "FROM": "@1",
    "TIMESTAMP": "@1",
    "TO": "@2",
    "YYYY-MM": "2023-08",
}
NEED_A_SERVER = re.compile(r"hostbank serve|--scheduler")  # tests/service and tests/test_workers.py run these


def commands_of(page):
    blocks = "".join(re.findall(r"```(?:sh|console)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
    lines = re.findall(r"^(?:\$ )?(hostbank .*)", blocks.replace("\\\n", ""), re.MULTILINE)
    return [line.partition(" #")[0].strip() for line in lines]


def spelled_out(command):
    """A synopsis bare, and then with each of its [options]."""
    bare = re.sub(r" \[.*?\]", "", command)
    return [bare, *(f"{bare} {option}" for option in re.findall(r" \[(.*?)\]", command))]


RUNNABLE = [page for page in PAGES if commands_of(page) and page.name not in ("walkthrough.md", "api.md")]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_pages_commands_run_in_order(page, hostbank, ledger):
    shutil.copytree(ROOT / "examples/cdg", "examples/cdg")
    shutil.copytree(CASES / "one-month/inputs", "inputs")
    ledger.load_paths(Path("inputs"))
    ledger.settle()
    with Path("inputs/reads.csv").open(newline="") as file:
        write_table(Path("reads.csv"), [row | {"received_kwh": "1"} for row in csv.DictReader(file)])
    project, cursor = ledger.report("values")[0]["project"], hostbank("feed", "--format", "json").json[0]["id"]
    known = PLACEHOLDERS | {"PROJECT": project}
    for command in (each for line in commands_of(page) if not NEED_A_SERVER.search(line) for each in spelled_out(line)):
        command = command.replace("--project ID", "--project PROJECT").replace("--account ID", "--account ACCOUNT")
        command = re.sub(r"\d+-[0-9a-f]{8}\b", cursor, command).replace("report NAME", "report bills")
        if "KEY" in command:
            known["KEY"] = json.loads(next(Path().glob("*.json")).read_text())["public_key"]
        words = [word.partition("|")[0] for word in shlex.split(command)[1:]]
        run = hostbank(*(known.get(word, word) for word in words))
        expected = 1 if words[0] == "settle" else 0  # the case has hours without reads
        assert run.status == expected, f"{command}\n{run.out}{run.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_command_and_option_that_a_page_names_exists(page):
    for mention in [*re.findall(r"`(hostbank [^`]*)`", page.read_text(encoding="utf-8")), *commands_of(page)]:
        command, words = get_command(app), re.split(r" [|>] ", mention)[0].split()[1:]
        while hasattr(command, "commands") and words and words[0][0].islower():
            command = command.commands[words.pop(0)]
        options = {"--help", *(flag for parameter in command.params for flag in parameter.opts)}
        assert set(re.findall(r"--[a-z][\w-]*", " ".join(words))) <= options, mention
