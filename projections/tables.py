"""The projection tables.

`position` is the event that made a row, and `until` the event that superseded it. So any table can be read
as it stood at an earlier position.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    Date,
    FromClause,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    or_,
    text,
)

metadata = MetaData()

LATEST = 2**62  # later than any position
Position = BigInteger().with_variant(Integer(), "sqlite")  # INTEGER makes it SQLite's rowid


def _key(name: str, kind: Any = Position) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _partial(name: str, column: str, where: str) -> Index:
    return Index(name, column, sqlite_where=text(where), postgresql_where=text(where))


def standing_at(table: FromClause, position: int) -> ColumnElement[bool]:
    return (table.c.position <= position) & or_(table.c.until.is_(None), table.c.until > position)


# The first event of each transaction. `recorded_at` is in microseconds since the epoch.
commits = Table(
    "commits", metadata,
    _key("position"), *_required(BigInteger, "recorded_at"), *_required(Text, "actor"),
    Index("commits_by_time", "recorded_at"),
)  # fmt: skip

streams = Table(
    "streams", metadata,
    _key("stream", Text), *_required(Integer, "version"), *_required(Text, "hash"),
    sqlite_with_rowid=False,
)  # fmt: skip

imports = Table(
    "imports", metadata,
    _key("import_no", Integer), *_required(Position, "position"), *_required(Date, "day"),
    *_required(Text, "files"), *_required(Integer, "facts"), *_optional(Text, "reason", "void_reason"),
    *_optional(Position, "until"),
)  # fmt: skip

# `closes` is set on a final bill alone.
facts = Table(
    "facts", metadata,
    _key("position"), *_required(Text, "noun", "owner", "identity"), *_required(Date, "day"),
    *_required(Text, "name", "body"), *_optional(Integer, "import_no"), *_optional(Date, "closes"),
    *_optional(Position, "until", "voided"),
    Index("facts_by_owner", "noun", "owner", "day"),
    _partial("facts_ended", "until", "until IS NOT NULL"),
    _partial("facts_closing", "owner", "closes IS NOT NULL"),
)  # fmt: skip

# A verdict stands as long as the fact that it judged (`ref`). `rule` is null on an acceptance.
verdicts = Table(
    "verdicts", metadata,
    _key("ref"), *_required(Position, "position"), *_required(Text, "project", "request", "program"),
    *_required(Date, "day"), *_optional(Text, "account", "rule", "reason"),
)  # fmt: skip

tenures = Table(
    "tenures", metadata,
    _key("project", Text), _key("account", Text), _key("joined_on", Date), _key("position"),
    *_required(Date, "from_day"), *_required(Boolean, "cdg"), *_optional(Date, "left_on", "to_day"),
    *_optional(Position, "until"),
    Index("tenures_by_account", "account"),
    sqlite_with_rowid=False,
)  # fmt: skip

# `subject` is that of the slot, so a withdrawal has the subject of what it withdrew.
decisions = Table(
    "decisions", metadata,
    _key("position"), *_required(Text, "project", "account", "subject"), *_required(Date, "day", "period_end"),
    *_optional(BigInteger, "charges_cents"), *_optional(Text, "withheld"), *_required(Text, "name", "body"),
    *_optional(Position, "until"),
    Index("decisions_by_project", "project", "day"),
)  # fmt: skip

# Never superseded: an adjustment is a further row.
entries = Table(
    "entries", metadata,
    _key("position"), _key("line", Integer), *_required(Text, "project"), *_required(Date, "day", "period_end"),
    *_required(Boolean, "adjustment"), *_required(Text, "kind", "source", "target", "account", "rule"),
    *_required(BigInteger, "cents"),
    Index("entries_by_project", "project", "day"),
    Index("entries_by_account", "account"),
    sqlite_with_rowid=False,
)  # fmt: skip

# Each grace period as each host bill left it.
grace = Table(
    "grace", metadata,
    _key("position"), _key("line", Integer), *_required(Text, "project"),
    *_required(Date, "day", "period_start", "opened_on", "low_mark_on"),
    *_required(BigInteger, "opening_cents", "low_mark_cents", "forfeited_cents"),
    *_optional(Date, "ended_on"), *_optional(Position, "until"),
)  # fmt: skip

notices = Table(
    "notices", metadata,
    _key("position"), _key("line", Integer), *_required(Text, "project"), *_required(Date, "day"),
    *_required(Text, "kind", "rule", "detail"), *_optional(Text, "account"), *_optional(Integer, "first_hour"),
    *_required(Integer, "hours"), *_optional(Position, "until"),
)  # fmt: skip

payments = Table(
    "payments", metadata,
    _key("position"), *_required(Text, "project"), *_required(Date, "day"),
    *_required(BigInteger, "due_cents", "issued_cents", "overpaid_cents"), *_required(Boolean, "adjustment"),
    Index("payments_by_project", "project", "position"),
)  # fmt: skip

# Never superseded. Gross is the credit applied or the payment due; net is what the bill shows or the host is paid.
feed = Table(
    "feed", metadata,
    _key("position"), *_required(Text, "id", "kind", "project", "account"),
    *_required(Date, "period_start", "period_end", "day"), *_required(BigInteger, "gross_cents", "net_cents"),
    *_required(Boolean, "adjustment"),
    Index("feed_by_bill", "account", "period_start"),
)  # fmt: skip

# The steps of disputes and manual adjustments.
casework = Table(
    "casework", metadata,
    _key("position"), *_required(Text, "kind"), *_required(Integer, "number"), *_required(Text, "account"),
    *_required(BigInteger, "recorded_at"), *_required(Text, "actor", "name", "body"),
    Index("casework_by_number", "kind", "number"),
    Index("casework_by_account", "account"),
)  # fmt: skip

settlements = Table("settlements", metadata, _key("position"))

# Where settlement stands in each project: the first bill date left to do, and the event of its last run.
progress = Table(
    "progress", metadata,
    _key("project", Text), *_optional(Date, "pending_from"), *_optional(Position, "position"),
    *_optional(Text, "body"),
)  # fmt: skip
