"""The event table with its guards, the projections, and the service's own tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

Position = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
Text = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
REFUSAL = "'an event is never changed or deleted'"


def upgrade() -> None:
    _create_events()
    _create_projections()
    _create_service()
    if op.get_bind().dialect.name == "postgresql":
        _create_analyzing()


def _create_analyzing() -> None:
    """Only a table's owner may analyze it. Through this, a role that merely writes can too."""
    own = "SELECT oid FROM pg_class WHERE relkind = 'r' AND relnamespace = to_regnamespace(%L)"
    loop = f"FOR name IN {own} LOOP EXECUTE 'ANALYZE (SKIP_LOCKED) ' || name; END LOOP"
    function = (
        "CREATE FUNCTION refresh_statistics() RETURNS void LANGUAGE plpgsql SECURITY DEFINER"
        f" SET search_path = pg_catalog, pg_temp AS $f$ DECLARE name regclass; BEGIN {loop}; END $f$"
    )
    op.execute(f"DO $do$ BEGIN EXECUTE format($text${function}$text$, quote_ident(current_schema())); END $do$")


def _create_events() -> None:
    op.create_table(
        "events",
        sa.Column("id", Position, primary_key=True, autoincrement=False),
        sa.Column("originator_id", Text, nullable=False),
        sa.Column("originator_version", sa.Integer(), nullable=False),
        sa.Column("topic", Text, nullable=False),
        sa.Column("state", sa.LargeBinary(), nullable=False),
        sa.UniqueConstraint("originator_id", "originator_version", name="events_by_stream"),
    )
    if op.get_bind().dialect.name == "postgresql":
        body = f"BEGIN RAISE EXCEPTION {REFUSAL} USING ERRCODE = 'integrity_constraint_violation'; END"
        op.execute(f"CREATE FUNCTION events_stand() RETURNS trigger LANGUAGE plpgsql AS $$ {body} $$")
        op.execute(
            "CREATE TRIGGER events_stand BEFORE UPDATE OR DELETE OR TRUNCATE ON events EXECUTE FUNCTION events_stand()"
        )
        op.execute("ALTER TABLE events ENABLE ALWAYS TRIGGER events_stand")
        return
    refuse = f"BEGIN SELECT RAISE(ABORT, {REFUSAL}); END"
    op.execute(f"CREATE TRIGGER events_no_update BEFORE UPDATE ON events {refuse}")
    op.execute(f"CREATE TRIGGER events_no_delete BEFORE DELETE ON events {refuse}")
    # INSERT OR REPLACE deletes a row without firing the delete trigger.
    taken = (
        "EXISTS (SELECT 1 FROM events WHERE id = NEW.id) OR EXISTS (SELECT 1 FROM events"
        " WHERE originator_id = NEW.originator_id AND originator_version = NEW.originator_version)"
    )
    failing = refuse.replace("ABORT", "FAIL")  # the row is refused all the same, without a journal for each one
    op.execute(f"CREATE TRIGGER events_no_replace BEFORE INSERT ON events WHEN {taken} {failing}")


def _create_service() -> None:
    op.create_table(
        "tokens",
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("digest", Text, nullable=False, unique=True),
        sa.Column("holder", Text, nullable=False),
        sa.Column("role", Text, nullable=False),
        sa.Column("made_by", Text, nullable=False),
        sa.Column("made_at", sa.BigInteger(), nullable=False),
        sa.Column("expires_at", sa.BigInteger(), nullable=False),
        sa.Column("revoked_by", Text),
        sa.Column("revoked_at", sa.BigInteger()),
    )
    op.create_table(
        "sign_ins",
        sa.Column("digest", Text, primary_key=True),
        sa.Column("kind", Text, nullable=False),
        sa.Column("token", sa.Integer(), nullable=False),
        sa.Column("expires_at", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "replies",
        sa.Column("holder", Text, primary_key=True),
        sa.Column("key", Text, primary_key=True),
        sa.Column("fingerprint", Text, nullable=False),
        sa.Column("body", Text, nullable=False),
        sa.Column("made_at", sa.BigInteger(), nullable=False),
    )
    op.create_index("replies_by_time", "replies", ["made_at"])
    op.create_table(
        "jobs",
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("kind", Text, nullable=False),
        sa.Column("status", Text, nullable=False),
        sa.Column("holder", Text, nullable=False),
        sa.Column("request_id", Text, nullable=False),
        sa.Column("task", Text, nullable=False),
        sa.Column("starts", sa.Integer(), nullable=False),
        sa.Column("made_at", sa.BigInteger(), nullable=False),
        sa.Column("ended_at", sa.BigInteger()),
        sa.Column("result", Text),
        sa.Column("problem", Text),
        sa.Column("confirmed_by", sa.Integer()),
    )
    op.create_index("jobs_by_status", "jobs", ["status"])
    op.create_table(
        "job_files",
        sa.Column("job", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("line", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("name", Text, nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "job_changes",
        sa.Column("job", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("line", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("account", Text),
        sa.Column("body", Text, nullable=False),
    )


def _create_projections() -> None:
    op.create_table(
        "banks",
        sa.Column("account", Text, autoincrement=False, nullable=False),
        sa.Column("project", Text, autoincrement=False, nullable=False),
        sa.Column("unit", Text, autoincrement=False, nullable=False),
        sa.Column("tou", Text, autoincrement=False, nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("account", "project", "unit", "tou"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "directory",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("noun", Text, nullable=False),
        sa.Column("owner", Text, nullable=False),
        sa.Column("name", Text, nullable=False),
        sa.Column("folded", Text, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("host_account", Text),
        sa.Column("until", Position),
        sa.PrimaryKeyConstraint("position"),
    )
    op.create_index("directory_by_owner", "directory", ["noun", "owner"])
    hosted = sa.text("host_account IS NOT NULL")
    op.create_index("directory_by_host", "directory", ["host_account"], sqlite_where=hosted, postgresql_where=hosted)
    op.create_table(
        "casework",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("kind", Text, nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("account", Text, nullable=False),
        sa.Column("recorded_at", sa.BigInteger(), nullable=False),
        sa.Column("actor", Text, nullable=False),
        sa.Column("name", Text, nullable=False),
        sa.Column("body", Text, nullable=False),
        sa.PrimaryKeyConstraint("position"),
    )
    op.create_index("casework_by_account", "casework", ["account"])
    op.create_index("casework_by_number", "casework", ["kind", "number"])
    op.create_table(
        "commits",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("recorded_at", sa.BigInteger(), nullable=False),
        sa.Column("actor", Text, nullable=False),
        sa.PrimaryKeyConstraint("position"),
    )
    op.create_index("commits_by_time", "commits", ["recorded_at"])
    op.create_table(
        "decisions",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("project", Text, nullable=False),
        sa.Column("account", Text, nullable=False),
        sa.Column("subject", Text, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("period_end", sa.Date(), nullable=False),
        sa.Column("charges_cents", sa.BigInteger()),
        sa.Column("billed_wh", sa.BigInteger()),
        sa.Column("usage_wh", sa.BigInteger()),
        sa.Column("withheld", Text),
        sa.Column("name", Text, nullable=False),
        sa.Column("body", Text, nullable=False),
        sa.Column("until", Position),
        sa.PrimaryKeyConstraint("position"),
    )
    op.create_index("decisions_by_project", "decisions", ["project", "day"])
    op.create_table(
        "entries",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("line", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("project", Text, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("period_end", sa.Date(), nullable=False),
        sa.Column("adjustment", sa.Boolean(), nullable=False),
        sa.Column("kind", Text, nullable=False),
        sa.Column("source", Text, nullable=False),
        sa.Column("target", Text, nullable=False),
        sa.Column("account", Text, nullable=False),
        sa.Column("rule", Text, nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("unit", Text, nullable=False),
        sa.Column("tou", Text, nullable=False),
        sa.Column("rate", Text, nullable=False),
        sa.PrimaryKeyConstraint("position", "line"),
        sqlite_with_rowid=False,
    )
    op.create_index("entries_by_account", "entries", ["account"])
    op.create_index("entries_by_project", "entries", ["project", "day"])
    op.create_table(
        "facts",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("noun", Text, nullable=False),
        sa.Column("owner", Text, nullable=False),
        sa.Column("identity", Text, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("name", Text, nullable=False),
        sa.Column("body", Text, nullable=False),
        sa.Column("import_no", sa.Integer()),
        sa.Column("closes", sa.Date()),
        sa.Column("until", Position),
        sa.Column("voided", Position),
        sa.PrimaryKeyConstraint("position"),
    )
    op.create_index("facts_by_owner", "facts", ["noun", "owner", "day"])
    op.create_index(
        "facts_closing",
        "facts",
        ["owner"],
        sqlite_where=sa.text("closes IS NOT NULL"),
        postgresql_where=sa.text("closes IS NOT NULL"),
    )
    op.create_index(
        "facts_ended",
        "facts",
        ["until"],
        sqlite_where=sa.text("until IS NOT NULL"),
        postgresql_where=sa.text("until IS NOT NULL"),
    )
    op.create_table(
        "feed",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("id", Text, nullable=False),
        sa.Column("kind", Text, nullable=False),
        sa.Column("project", Text, nullable=False),
        sa.Column("account", Text, nullable=False),
        sa.Column("period_start", sa.Date(), nullable=False),
        sa.Column("period_end", sa.Date(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("gross_cents", sa.BigInteger(), nullable=False),
        sa.Column("net_cents", sa.BigInteger(), nullable=False),
        sa.Column("adjustment", sa.Boolean(), nullable=False),
        sa.Column("billed_wh", sa.BigInteger()),
        sa.Column("cbc_cents", sa.BigInteger()),
        sa.Column("paid_cents", sa.BigInteger()),
        sa.Column("charged_cents", sa.BigInteger()),
        sa.Column("arrears_cents", sa.BigInteger()),
        sa.PrimaryKeyConstraint("position"),
    )
    op.create_index("feed_by_bill", "feed", ["account", "period_start"])
    op.create_table(
        "grace",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("line", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("project", Text, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("period_start", sa.Date(), nullable=False),
        sa.Column("opened_on", sa.Date(), nullable=False),
        sa.Column("low_mark_on", sa.Date(), nullable=False),
        sa.Column("opening_amount", sa.BigInteger(), nullable=False),
        sa.Column("low_mark", sa.BigInteger(), nullable=False),
        sa.Column("forfeited", sa.BigInteger(), nullable=False),
        sa.Column("unit", Text, nullable=False),
        sa.Column("tou", Text, nullable=False),
        sa.Column("ended_on", sa.Date()),
        sa.Column("until", Position),
        sa.PrimaryKeyConstraint("position", "line"),
    )
    op.create_table(
        "imports",
        sa.Column("import_no", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", Position, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("files", Text, nullable=False),
        sa.Column("facts", sa.Integer(), nullable=False),
        sa.Column("reason", Text),
        sa.Column("void_reason", Text),
        sa.Column("until", Position),
        sa.PrimaryKeyConstraint("import_no"),
    )
    op.create_table(
        "notices",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("line", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("project", Text, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("kind", Text, nullable=False),
        sa.Column("rule", Text, nullable=False),
        sa.Column("detail", Text, nullable=False),
        sa.Column("account", Text),
        sa.Column("first_hour", sa.Integer()),
        sa.Column("hours", sa.Integer(), nullable=False),
        sa.Column("until", Position),
        sa.PrimaryKeyConstraint("position", "line"),
    )
    op.create_table(
        "payments",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("project", Text, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("due_cents", sa.BigInteger(), nullable=False),
        sa.Column("issued_cents", sa.BigInteger(), nullable=False),
        sa.Column("overpaid_cents", sa.BigInteger(), nullable=False),
        sa.Column("adjustment", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("position"),
    )
    op.create_index("payments_by_project", "payments", ["project", "position"])
    op.create_table(
        "progress",
        sa.Column("project", Text, autoincrement=False, nullable=False),
        sa.Column("pending_from", sa.Date()),
        sa.Column("position", Position),
        sa.Column("body", Text),
        sa.PrimaryKeyConstraint("project"),
    )
    op.create_table(
        "backlog",
        sa.Column("project", Text, autoincrement=False, nullable=False),
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("until", Position, nullable=True),
        sa.PrimaryKeyConstraint("project", "position"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "participants",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("account", Text, autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("account", "position"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "program_records",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("name", Text, nullable=False),
        sa.Column("body", Text, nullable=False),
        sa.PrimaryKeyConstraint("position"),
    )
    op.create_table(
        "settlements",
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("position"),
    )
    op.create_table(
        "streams",
        sa.Column("stream", Text, autoincrement=False, nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("hash", Text, nullable=False),
        sa.PrimaryKeyConstraint("stream"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "tenures",
        sa.Column("project", Text, autoincrement=False, nullable=False),
        sa.Column("account", Text, autoincrement=False, nullable=False),
        sa.Column("joined_on", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("position", Position, autoincrement=False, nullable=False),
        sa.Column("from_day", sa.Date(), nullable=False),
        sa.Column("cdg", sa.Boolean(), nullable=False),
        sa.Column("left_on", sa.Date()),
        sa.Column("to_day", sa.Date()),
        sa.Column("until", Position),
        sa.PrimaryKeyConstraint("project", "account", "joined_on", "position"),
        sqlite_with_rowid=False,
    )
    op.create_index("tenures_by_account", "tenures", ["account", "left_on", "to_day", "from_day", "cdg", "until"])
    op.create_table(
        "verdicts",
        sa.Column("ref", Position, autoincrement=False, nullable=False),
        sa.Column("position", Position, nullable=False),
        sa.Column("project", Text, nullable=False),
        sa.Column("request", Text, nullable=False),
        sa.Column("program", Text, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("account", Text),
        sa.Column("rule", Text),
        sa.Column("reason", Text),
        sa.PrimaryKeyConstraint("ref"),
    )
    for table in ("grace", "notices", "verdicts"):
        op.create_index(f"{table}_by_project", table, ["project"])
