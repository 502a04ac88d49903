"""What has been put into a ledger."""

import json

from sqlalchemy import Connection, select

from domain.events import EditionAdopted
from projections.tables import casework, facts, imports


def imported_digests(connection: Connection) -> list[set[str]]:
    """The SHA-256 of each import's files, in order."""
    query = select(imports.c.files).order_by(imports.c.import_no)
    return [{digest for _, digest in json.loads(files)} for files in connection.scalars(query)]


def import_positions(connection: Connection) -> dict[int, int]:
    """Each import's first event."""
    return dict(connection.execute(select(imports.c.import_no, imports.c.position)).tuples().all())


def holds_more_than_imports(connection: Connection) -> bool:
    """Voids, disputes or manual adjustments."""
    voiding = facts.c.voided.is_not(None) | (facts.c.import_no.is_(None) & (facts.c.noun != EditionAdopted.noun))
    queries = (select(facts.c.position).where(voiding), select(casework.c.position))
    return any(connection.scalar(query.limit(1)) for query in queries)
