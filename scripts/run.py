"""Install Hostbank into .venv, then run its demo, its tests or its linters. Needs only Python and pip.

python3 scripts/run.py demo [--serve] | test [ARGUMENTS] | test-all [ARGUMENTS] | lint | install
"""

import hashlib
import importlib.util
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
BIN = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")

PYTEST = ["pytest", "--numprocesses", "auto", "--maxprocesses", "4", "--dist", "worksteal"]

# For each task: the extras that it needs, and its commands.
TASKS: dict[str, tuple[list[str], list[list[str]]]] = {
    "demo": ([], [["hostbank", "demo"]]),
    "test": (["test"], [PYTEST]),
    "test-all": (["test", "oracle"], [PYTEST]),  # with PySAM, which takes 220 MB
    "lint": (["lint"], [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"]]),
    "install": (["test", "oracle", "lint"], []),
}


def run(*command: str | Path, cwd: Path | None = ROOT) -> None:
    with subprocess.Popen(command, cwd=cwd) as process:  # noqa: S603
        # Ctrl+C reaches the command too, which stops in its own way.
        signal.signal(signal.SIGINT, lambda *_: None)
        signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        if status := process.wait():
            raise SystemExit(status)


def install(extras: list[str]) -> None:
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    done = [ENVIRONMENT / f"installed-{digest[:16]}-{extra}" for extra in ("hostbank", *extras)]
    if all(mark.exists() for mark in done):
        return
    print("Installing Hostbank into .venv ...", flush=True)
    own_pip = importlib.util.find_spec("ensurepip") is not None  # Debian ships Python without it
    if not (BIN / ("pip.exe" if os.name == "nt" else "pip")).exists():
        venv.create(ENVIRONMENT, with_pip=own_pip, symlinks=os.name != "nt")
    pip: list[str | Path] = [PYTHON, "-m", "pip"] if own_pip else [sys.executable, "-m", "pip", "--python", PYTHON]
    run(
        *pip,
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "--editable",
        f".[{','.join(extras)}]" if extras else ".",
    )
    for mark in done:
        mark.touch()


def main(arguments: list[str]) -> None:
    if sys.version_info[:2] < (3, 11):  # noqa: UP036
        raise SystemExit("Hostbank needs Python 3.11 or later.")
    if not arguments or arguments[0] not in TASKS:
        raise SystemExit(__doc__)
    task, *rest = arguments
    extras, commands = TASKS[task]
    install(extras)
    for program, *options in commands:
        run(BIN / program, *options, *rest, cwd=None if task == "demo" else ROOT)


if __name__ == "__main__":
    main(sys.argv[1:])
