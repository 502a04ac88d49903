"""The reports on what was recorded: reads, prices, imports and tariff terms."""

import json
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import get_args

from sqlalchemy import select

from domain.calendar import BEGINNING, day_of, time_text
from domain.money import exact_sum
from domain.series import MeterRead, PricesPublished, standing_prices, standing_reads
from domain.terms import Terms, Utility
from domain.words import some
from projections import tables as t
from projections.reports.base import Report, Row, Scope, commit_of
from projections.times import moment_text


def _reads(scope: Scope) -> Iterator[Row]:
    for account in sorted(filter(scope.takes, scope.view.owners(MeterRead.noun, scope.accounts))):
        timeline = standing_reads(scope.view.batches(MeterRead.noun, account, BEGINNING, scope.on))
        for day, group in groupby((read for read, _ in timeline.items()), key=lambda read: day_of(read.start // 60)):
            reads = list(group)
            delivered = exact_sum(read.delivered_kwh for read in reads)
            received = exact_sum(read.received_kwh for read in reads)
            if day <= scope.on:
                yield (account, day, delivered, received, len(reads), sum(read.estimated for read in reads))


def _prices(scope: Scope) -> Iterator[Row]:
    projects = scope.view.projects
    zones = None if scope.projects is None else {projects[name].zone for name in scope.projects & projects.keys()}
    for zone in sorted(scope.view.owners(PricesPublished.noun, zones)):
        for price, _ in standing_prices(scope.view.batches(PricesPublished.noun, zone, BEGINNING, scope.on)).items():
            if day_of(price.start // 60) <= scope.on:
                yield (zone, time_text(price.start), price.lbmp)


def _imports(scope: Scope) -> Iterator[Row]:
    c, f = t.imports.c, t.facts.c
    commit = [commit_of(c.position, column).label(column) for column in ("recorded_at", "actor")]
    query = select(t.imports, *commit).where(c.position <= scope.position, c.day <= scope.on)
    if owners := [owner for owner in (scope.project, scope.account) if owner is not None]:
        query = query.where(c.import_no.in_(select(f.import_no).where(f.owner.in_(owners))))
    for row in scope.connection.execute(query.order_by(c.import_no)):
        files = some([name for name, _ in json.loads(row.files)], 10)
        voided = row.void_reason if row.until and row.until <= scope.position else None
        yield (row.import_no, moment_text(row.recorded_at), row.actor, row.facts, row.reason, voided, files)


def _terms(scope: Scope) -> Iterator[Row]:
    utilities = scope.view.utilities
    for utility in get_args(Utility):
        if scope.projects is None or utility in map(utilities.get, scope.projects):
            tariff = scope.view.tariff(utility)
            for name, field in Terms.model_fields.items():
                value: date | Decimal | int | str | None = getattr(tariff.on(scope.on), name)
                text = None if value is None else str(value)
                yield (utility, name, text, tariff.cite(field.title or ""), field.description)


REPORTS = (
    Report(
        "reads",
        ("account", "date", "delivered_kwh", "received_kwh", "intervals", "estimated"),
        _reads,
        "account",
    ),
    Report("prices", ("zone", "start", "lbmp"), _prices),
    Report(
        "imports",
        ("import", "recorded_at", "actor", "facts", "corrects", "voided", "files"),
        _imports,
    ),
    Report("terms", ("utility", "term", "value", "rule", "meaning"), _terms),
)
