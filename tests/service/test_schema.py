"""The OpenAPI document, Schemathesis against it, and the examples in docs/api.md."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest

from tests.service.site import Api, body, serving, token_for
from tests.support import CASES, write_table

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
EXAMPLES = os.environ.get("HOSTBANK_EXAMPLES", "8")
# The coverage phase sends thousands of requests, so it is for the long search.
PHASES = "examples,coverage,fuzzing" if "HOSTBANK_EXAMPLES" in os.environ else "examples,fuzzing"


def walk(node):
    yield node
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from walk(child)


def test_every_model_is_typed_with_examples_that_fit_and_no_amount_is_a_number(empty):
    document = body(empty.client.get("/openapi.json"))
    parts = [node for node in walk(document) if isinstance(node, dict)]
    assert [part for part in parts if part.get("type") == "number"] == []
    for part in parts:
        for example in part.get("examples", ()):
            jsonschema_rs.validate(part | {"components": document["components"]}, example)

    def has_example(schema):
        if "$ref" in schema:
            return has_example(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
        inner = [*schema.get("anyOf", ()), *schema.get("properties", {}).values(), *filter(None, [schema.get("items")])]
        return "examples" in schema or any(map(has_example, inner))

    for path, methods in document["paths"].items():
        for operation in methods.values():
            for part in (operation.get("requestBody", {}), min(operation["responses"].items())[1]):
                if content := part.get("content", {}).get("application/json"):
                    assert has_example(content["schema"]), path


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_schema(ledger, tmp_path):
    # A small case under the ids and the year of the document's examples, so that requests get past a 404.
    for file in (CASES / "one-month/inputs").iterdir():
        text = file.read_text().replace("0010001", "02001000002").replace("0090001", "02001000001")
        text = text.replace("ridge", "maple-ridge").replace(
            "2023-07-10,2023-08-09,2023-08-11", "2024-02-21,2024-03-20,2024-03-22"
        )
        write_table(tmp_path / "inputs" / file.name, text)
    ledger.load_paths(tmp_path / "inputs")
    ledger.settle()
    token = token_for(ledger)
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"query.wait" = 0\n')
    with serving(tmp_path, "serve", "--db", ledger.location) as server:
        options = {
            "--seed": "4",
            "--checks": CHECKS,
            "--max-examples": EXAMPLES,
            "--phases": PHASES,
        }
        options |= {"--header": f"Authorization: Bearer {token}", "--suppress-health-check": "all"}
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.address}/openapi.json"]
        command += [word for option in options.items() for word in option]
        done = subprocess.run(
            command, capture_output=True, text=True, cwd=tmp_path, env=os.environ | {"NO_PROXY": "*"}, check=False
        )
        assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]
        api = Api(server.client, token)
        api.done(api.post("/settlements"))  # and so every job before it has ended
    lines = [json.loads(line) for line in server.log.splitlines()]
    assert [line for line in lines if line["level"] == "error"] == []
    assert len({line["route"] for line in lines if line.get("status") in (200, 201, 202)}) > 45


@pytest.mark.skipif(not (shutil.which("bash") and shutil.which("curl")), reason="it needs bash and curl")
def test_the_examples_in_the_docs_run_on_the_demo(tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (Path(__file__).parents[2] / "docs/api.md").read_text(), re.DOTALL)
    with serving(tmp_path, "demo", "--serve") as server:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | {
            "PATH": path,
            "HOSTBANK_URL": server.address,
            "HOSTBANK_DB": "hostbank.db",
            "NO_PROXY": "*",
        }
        script = 'set -e; curl() { command curl "$@" -w "\\n%{http_code}\\n"; }\n' + "".join(blocks)
        done = subprocess.run(
            [shutil.which("bash"), "-c", script],
            capture_output=True,
            text=True,
            cwd=tmp_path / "hostbank-demo",
            env=environment,
            check=True,
        )
    lines = done.stdout.splitlines()
    replies, statuses = [json.loads(line) for line in lines[::2]], lines[1::2]
    assert statuses == ["200"] * 4 + ["202", "200", "200", "202", "200"] + ["200"] * 2 + ["422"]
    assert (replies[2]["status"], replies[8]["result"]["settlement"]["restated"]) == ("settled", 136)
    assert (replies[10]["amount"], replies[11]["rule"]) == ("3.82", "26.B.6.ii")

    # The demo starts again on what was recorded, and leaves that as it is.
    with serving(tmp_path, "demo", "--serve") as server:
        api = Api(server.client, re.search(r"Demo auditor +(\S+)", server.said)[1])
        assert len(api.every("/reports/imports")) == 4
