"""The service in this process, and as a real server."""

import html
import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta

import httpx2
from fastapi.testclient import TestClient

from api.server import create_app
from ledger.database import Database
from ledger.service.tokens import make_token

# In the one-month case, this is 500 kWh more at $30/MWh, outside the DRV window. Member 0010002 has 33.333%:
# (144.46 energy + 41.00 capacity + 112.38 environmental + 121.00 DRV) × 33.333% + 4,100 kWh × $0.0225 × 33.333%.
TRUE_READ = "account,start,minutes,delivered_kwh,received_kwh\n0090001,2023-07-03T13:00-04:00,60,0,1500\n"
CREDIT_BEFORE, CREDIT_AFTER = "155.15", "170.36"
DISPUTE = {"account": "0010002", "bill": "2023-08-09", "amount": "10.00", "complaint": "too little"}


def token_for(ledger, role="administrator", holder=None, lasts=timedelta(days=1)):
    ledger.store.database.create()
    with ledger.store.writing() as connection:
        return make_token(connection, holder or role, role, lasts, "tester")[1]


def body(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def problem(response, status):
    assert response.headers["content-type"] == "application/problem+json"
    found = body(response, status)
    assert (found["status"], found["request_id"]) == (status, response.headers["x-request-id"])
    return found


class Api:
    def __init__(self, client, token):
        self.client, self.headers = client, {"Authorization": f"Bearer {token}"}

    def get(self, path, **params):
        return self.client.get(f"/v1{path}", params=params, headers=self.headers)

    def post(self, path, json=None, key=None, **options):
        headers = self.headers | ({"Idempotency-Key": key} if key else {}) | options.pop("headers", {})
        return self.client.post(f"/v1{path}", json=json, headers=headers, **options)

    def upload(self, path, files, key=None, **fields):
        parts = [("files", (name, content)) for name, content in files.items()]
        return self.post(path, key=key, files=parts, data=fields)

    def job(self, response):
        """Waits for the job that a reply names."""
        number = body(response, 202)["job"]
        assert response.headers["location"] == f"/v1/jobs/{number}"
        return self.ended(number)

    def ended(self, number):
        for _ in range(6):
            if (job := body(self.get(f"/jobs/{number}", wait=30)))["ended_at"]:
                return job
        raise AssertionError(f"job {number} did not end: {job}")

    def done(self, response):
        job = self.job(response)
        assert job["status"] == "done", job["problem"]
        return job["result"]

    def every(self, path, **params):
        items = []
        while True:
            page = body(self.get(path, **params))
            items += page["items"]
            if page["next_cursor"] is None:
                return items
            params["cursor"] = page["next_cursor"]


class Browser:
    """The console, without a real browser."""

    def __init__(self, app):
        self.client = TestClient(app)

    def get(self, address):
        return self.client.get(address)

    def page(self, address):
        response = self.get(address)
        assert response.status_code == 200, (address, response.text[-900:])
        return response.text

    def csrf(self, address="/sign-in"):
        return re.search(r'name="csrf" value="(\w+)"', self.get(address).text)[1]

    def post(self, address, files=None, **fields):
        return self.client.post(address, data={"csrf": self.csrf()} | fields, files=files)

    def after_job(self, response):
        assert response.url.path.startswith("/jobs/"), text_of(response.text)
        while not self.get(f"{response.url.path}/progress").json()["ended"]:
            time.sleep(0.02)
        return self.get(response.url.path)


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page.partition("<main")[2].partition(">")[2])).split())


class Site:
    def __init__(self, ledger):
        ledger.store.database.create()
        self.ledger, self._stack = ledger, ExitStack()
        self.app = create_app(self._stack.enter_context(closing(Database(ledger.location))))
        self.client = self._stack.enter_context(TestClient(self.app))

    def close(self):
        self._stack.close()

    def api(self, role="administrator", holder=None):
        return Api(self.client, token_for(self.ledger, role, holder))

    def console(self, role="administrator", holder=None):
        browser = Browser(self.app)
        assert browser.post("/sign-in", token=token_for(self.ledger, role, holder)).url.path == "/"
        return browser


class Server:
    def __init__(self, process, folder):
        self.process, self._folder = process, folder
        while not (found := re.search(r"(http://127.0.0.1:\d+)(?s:.*)Ctrl\+C", self.said)):
            assert process.poll() is None, self.log
            time.sleep(0.05)
        self.address = found[1]
        self.client = httpx2.Client(base_url=self.address, timeout=90, trust_env=False)

    @property
    def said(self):
        return (self._folder / "server.out").read_text()

    @property
    def log(self):
        return (self._folder / "server.log").read_text()


@contextmanager
def serving(folder, *arguments, program=("-m", "api.cli")):
    """Runs `hostbank ARGUMENTS --port 0`."""
    command = [sys.executable, *program, *map(str, arguments), "--port", "0"]
    environment = {name: value for name, value in os.environ.items() if name != "HOSTBANK_DB"}
    with (folder / "server.out").open("w") as out, (folder / "server.log").open("w") as log:
        process = subprocess.Popen(command, stdout=out, stderr=log, cwd=folder, env=environment)
    try:
        server = Server(process, folder)
        with closing(server.client):
            yield server
    finally:
        process.terminate()
        process.wait(30)
