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
    PrimaryKeyConstraint,
    Table,
    bindparam,
    or_,
    text,
    types,
)

metadata = MetaData()

LATEST = 2**62  # later than any position
Position = BigInteger().with_variant(Integer(), "sqlite")  # INTEGER makes it SQLite's rowid


class _Text(types.Text):
    def coerce_compared_value(self, op: Any, value: Any) -> Any:
        return types.Text()  # PostgreSQL takes no COLLATE after BETWEEN


Text = _Text().with_variant(types.Text(collation="C"), "postgresql")  # in code point order, as in SQLite
AT = bindparam("at", type_=Position)


def key(name: str, kind: Any = Position) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _partial(name: str, column: str, where: str) -> Index:
    return Index(name, column, sqlite_where=text(where), postgresql_where=text(where))


def standing_at(table: FromClause, position: int | ColumnElement[int]) -> ColumnElement[bool]:
    return (table.c.position <= position) & or_(table.c.until.is_(None), table.c.until > position)


def standing(table: FromClause) -> ColumnElement[bool]:
    """At the position `AT`, for a query that is built once: building costs more than running it."""
    return standing_at(table, AT)


# The first event of each transaction. `recorded_at` is in microseconds since the epoch.
commits = Table(
    "commits", metadata,
    key("position"), *required(BigInteger, "recorded_at"), *required(Text, "actor"),
    Index("commits_by_time", "recorded_at"),
)  # fmt: skip

streams = Table(
    "streams", metadata,
    key("stream", Text), *required(Integer, "version"), *required(Text, "hash"),
    sqlite_with_rowid=False,
)  # fmt: skip

imports = Table(
    "imports", metadata,
    key("import_no", Integer), *required(Position, "position"), *required(Date, "day"),
    *required(Text, "files"), *required(Integer, "facts"), *optional(Text, "reason", "void_reason"),
    *optional(Position, "until"),
)  # fmt: skip

# `closes` is set on a final bill alone.
facts = Table(
    "facts", metadata,
    key("position"), *required(Text, "noun", "owner", "identity"), *required(Date, "day"),
    *required(Text, "name", "body"), *optional(Integer, "import_no"), *optional(Date, "closes"),
    *optional(Position, "until", "voided"),
    Index("facts_by_owner", "noun", "owner", "day"),
    _partial("facts_ended", "until", "until IS NOT NULL"),
    _partial("facts_closing", "owner", "closes IS NOT NULL"),
)  # fmt: skip

# A verdict stands as long as the fact that it judged (`ref`). `rule` is null on an acceptance.
verdicts = Table(
    "verdicts", metadata,
    key("ref"), *required(Position, "position"), *required(Text, "project", "request", "program"),
    *required(Date, "day"), *optional(Text, "account", "rule", "reason"),
    Index("verdicts_by_project", "project"),
)  # fmt: skip

tenures = Table(
    "tenures", metadata,
    key("project", Text), key("account", Text), key("joined_on", Date), key("position"),
    *required(Date, "from_day"), *required(Boolean, "cdg"), *optional(Date, "left_on", "to_day"),
    *optional(Position, "until"),
    Index("tenures_by_account", "account", "left_on", "to_day", "from_day", "cdg", "until"),
    sqlite_with_rowid=False,
)  # fmt: skip

# `subject` is that of the slot, so a withdrawal has the subject of what it withdrew.
decisions = Table(
    "decisions", metadata,
    key("position"), *required(Text, "project", "account", "subject"), *required(Date, "day", "period_end"),
    *optional(BigInteger, "charges_cents", "billed_wh", "usage_wh"),
    *optional(Text, "withheld"), *required(Text, "name", "body"),
    *optional(Position, "until"),
    Index("decisions_by_project", "project", "day"),
)  # fmt: skip

# Never superseded: an adjustment is a further row. `amount` is cents or watt-hours, so never sum across `unit`.
entries = Table(
    "entries", metadata,
    key("position"), key("line", Integer), *required(Text, "project"), *required(Date, "day", "period_end"),
    *required(Boolean, "adjustment"), *required(Text, "kind", "source", "target", "account", "rule"),
    *required(BigInteger, "amount"), *required(Text, "unit", "tou", "rate"),
    Index("entries_by_project", "project", "day"),
    Index("entries_by_account", "account"),
    sqlite_with_rowid=False,
)  # fmt: skip

# Each grace period as each host bill left it.
grace = Table(
    "grace", metadata,
    key("position"), key("line", Integer), *required(Text, "project"),
    *required(Date, "day", "period_start", "opened_on", "low_mark_on"),
    *required(BigInteger, "opening_amount", "low_mark", "forfeited"), *required(Text, "unit", "tou"),
    *optional(Date, "ended_on"), *optional(Position, "until"),
    Index("grace_by_project", "project"),
)  # fmt: skip

notices = Table(
    "notices", metadata,
    key("position"), key("line", Integer), *required(Text, "project"), *required(Date, "day"),
    *required(Text, "kind", "rule", "detail"), *optional(Text, "account"), *optional(Integer, "first_hour"),
    *required(Integer, "hours"), *optional(Position, "until"),
    Index("notices_by_project", "project"),
)  # fmt: skip

payments = Table(
    "payments", metadata,
    key("position"), *required(Text, "project"), *required(Date, "day"),
    *required(BigInteger, "due_cents", "issued_cents", "overpaid_cents"), *required(Boolean, "adjustment"),
    Index("payments_by_project", "project", "position"),
)  # fmt: skip

# Never superseded. Gross is the credit applied or the payment due; net is what the bill shows or the host is paid.
feed = Table(
    "feed", metadata,
    key("position"), *required(Text, "id", "kind", "project", "account"),
    *required(Date, "period_start", "period_end", "day"), *required(BigInteger, "gross_cents", "net_cents"),
    *required(Boolean, "adjustment"), *optional(BigInteger, "billed_wh", "cbc_cents"),
    *optional(BigInteger, "paid_cents", "charged_cents", "arrears_cents"),
    Index("feed_by_bill", "account", "period_start"),
)  # fmt: skip

# The steps of disputes and manual adjustments.
casework = Table(
    "casework", metadata,
    key("position"), *required(Text, "kind"), *required(Integer, "number"), *required(Text, "account"),
    *required(BigInteger, "recorded_at"), *required(Text, "actor", "name", "body"),
    Index("casework_by_number", "kind", "number"),
    Index("casework_by_account", "account"),
)  # fmt: skip

# Each bank as it stands now, so that a current balance does not cost its history. A host bank has no account.
banks = Table(
    "banks", metadata,
    key("account", Text), key("project", Text), key("unit", Text), key("tou", Text), *required(BigInteger, "amount"),
    sqlite_with_rowid=False,
)  # fmt: skip

# Accounts and projects by name. `folded` is the id and the name as a search compares them.
directory = Table(
    "directory", metadata,
    key("position"), *required(Text, "noun", "owner", "name", "folded"), *required(Date, "day"),
    *optional(Text, "host_account"), *optional(Position, "until"),
    Index("directory_by_owner", "noun", "owner"),
    _partial("directory_by_host", "host_account", "host_account IS NOT NULL"),
)  # fmt: skip

# Each stretch of the log in which a project had bills left to settle, from `day` on.
backlog = Table(
    "backlog", metadata,
    key("project", Text), key("position"), *required(Date, "day"), *optional(Position, "until"),
    sqlite_with_rowid=False,
)  # fmt: skip

# Each event that puts an account in a program, or decides something for it there.
participants = Table(
    "participants", metadata,
    *required(Position, "position"), *required(Text, "account"), PrimaryKeyConstraint("account", "position"),
    sqlite_with_rowid=False,
)  # fmt: skip

# The programs' runs, and the pools' publications.
program_records = Table("program_records", metadata, key("position"), *required(Text, "name", "body"))

settlements = Table("settlements", metadata, key("position"))

# Where settlement stands in each project: the first bill date left to do, and the event of its last run.
progress = Table(
    "progress", metadata,
    key("project", Text), *optional(Date, "pending_from"), *optional(Position, "position"),
    *optional(Text, "body"),
)  # fmt: skip
