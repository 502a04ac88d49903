"""The service's tables. They are neither events nor projections, so `rebuild` and archives leave them alone.

Times are microseconds since the epoch.
"""

import time
from datetime import timedelta

from sqlalchemy import BigInteger, Column, Index, Integer, LargeBinary, MetaData, Table

from projections.tables import Text, key, optional, required

metadata = MetaData()


def stamp(ahead: timedelta = timedelta()) -> int:
    return time.time_ns() // 1000 + ahead // timedelta(microseconds=1)


tokens = Table(
    "tokens", metadata,
    Column("number", Integer, primary_key=True), Column("digest", Text, nullable=False, unique=True),
    *required(Text, "holder", "role", "made_by"), *required(BigInteger, "made_at", "expires_at"),
    *optional(Text, "revoked_by"), *optional(BigInteger, "revoked_at"),
)  # fmt: skip

sign_ins = Table(
    "sign_ins", metadata,
    key("digest", Text), *required(Text, "kind"), *required(Integer, "token"), *required(BigInteger, "expires_at"),
)  # fmt: skip

replies = Table(
    "replies", metadata,
    key("holder", Text), key("key", Text), *required(Text, "fingerprint", "body"), *required(BigInteger, "made_at"),
    Index("replies_by_time", "made_at"),
)  # fmt: skip

# `confirmed_by` is the job that recorded what a dry run tried.
jobs = Table(
    "jobs", metadata,
    Column("number", Integer, primary_key=True), *required(Text, "kind", "status", "holder", "request_id", "task"),
    *required(Integer, "starts"), *required(BigInteger, "made_at"), *optional(BigInteger, "ended_at"),
    *optional(Text, "result", "problem"), *optional(Integer, "confirmed_by"),
    Index("jobs_by_status", "status"),
)  # fmt: skip

job_files = Table(
    "job_files", metadata,
    key("job", Integer), key("line", Integer), *required(Text, "name"), *required(LargeBinary, "content"),
)  # fmt: skip

job_changes = Table(
    "job_changes", metadata,
    key("job", Integer), key("line", Integer), *optional(Text, "account"), *required(Text, "body"),
)  # fmt: skip
