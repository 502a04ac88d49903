"""Editions of the calculations, so that a release can correct one without changing what a ledger decided.

A correction adds a line here, and keeps the old arithmetic for a `Tariff` of an earlier `edition`.
"""

EDITIONS: dict[int, str] = {1: "the first calculations"}  # each later one says what it corrects


def newest() -> int:
    return max(EDITIONS)


def corrections_since(edition: int) -> list[str]:
    return [f"edition {number}: {corrects}" for number, corrects in EDITIONS.items() if number > edition]
