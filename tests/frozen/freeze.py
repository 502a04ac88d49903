"""Freeze this version's format, for every later version to open: `python -m tests.frozen.freeze`."""

import gzip
import io
import json
import os
import shlex
import shutil
import sqlite3
import tempfile
from contextlib import chdir, closing, redirect_stdout
from datetime import timedelta
from pathlib import Path

from api.cli.main import main
from ledger.database import FORMAT
from projections.reports import REPORTS
from tests.frozen import story
from tests.frozen.shapes import stored_shapes
from tests.service.site import Api, Site, body, token_for
from tests.support import RESTATED, Ledger

HERE = Path(__file__).parent
ON = "2026-06-30"  # warnings and ages would otherwise go by today


def run(*arguments):
    with redirect_stdout(io.StringIO()) as out:
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as exit_:
            if exit_.code not in (0, 1):
                raise
    return out.getvalue()


def write_json(path, content):
    path.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def _write_reports(folder, names):
    folder.mkdir()
    for name in names:
        run(
            "report",
            name,
            *(("--on", ON) if name in ("warnings", "disputes", "terms") else ()),
            "-o",
            folder / f"{name}.csv",
        )


def _ask(ledger):
    token = token_for(ledger, lasts=timedelta(days=36_500))
    with closing(Site(ledger)) as site:
        api = Api(site.client, token)
        api.done(api.upload("/dry-runs/imports", {"reads.csv": Path("next/reads.csv").read_bytes()}, correct="a trial"))
        api.done(api.post("/verifications", {}))
        routes = {path: body(site.client.get(f"/v1{path}", headers=api.headers)) for path in story.ASKED_ROUTES.split()}
    asked = story.ASKED_COMMANDS.strip().splitlines()
    commands = {command: json.loads(run(*shlex.split(command), "--format", "json")) for command in asked}
    return {"token": token, "routes": routes, "commands": commands}


def freeze(target):
    ledger = Ledger(Path.cwd())
    os.environ.update(HOSTBANK_DB="ledger.db", HOSTBANK_ACTOR="operator", HOSTBANK_KEY="key")
    story.tell(run, Path.cwd())
    target.mkdir()
    write_json(target / "answers.json", _ask(ledger))
    write_json(target / "shapes.json", stored_shapes())
    _write_reports(target / "reports", REPORTS)
    run("checkpoint", target / "checkpoint.json")
    run("export", "archive", target / "archive.jsonl.gz")
    ledger.close()
    with closing(sqlite3.connect(ledger.path)) as connection:
        connection.execute("VACUUM")
    (target / "ledger.db.gz").write_bytes(gzip.compress(ledger.path.read_bytes(), mtime=0))
    shutil.copytree("next", target / "next")
    run("import", "next", "--correct", "read a third time")
    run("settle")
    _write_reports(target / "continued", RESTATED)


if __name__ == "__main__":
    if (frozen := HERE / f"format-{FORMAT}").exists():
        raise SystemExit(f"{frozen} is frozen already, and is never written again")
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        freeze(Path(scratch, "frozen"))
        shutil.copytree("frozen", frozen)
