from pathlib import Path

from sqlalchemy import BigInteger, Column, Integer, MetaData, Table, Text

from seem_common.db.columns import ENCRYPTED, UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()

accounts = Table(
    "accounts",
    metadata,
    Column("kind", Text, primary_key=True),  # user or client
    Column("name", Text, primary_key=True),  # the username, or the client's id
    Column("secret_hash", Text, nullable=False),
    Column("roles", Text, nullable=False),  # separated by spaces
    Column("entity", Text),
    Column("description", Text),
    Column("created_at", UtcTime, nullable=False),
    Column("created_by", Text, nullable=False),
    Column("disabled_at", UtcTime),
    Column("disabled_by", Text),
    Column("secret_set_by", Text),  # null if that is not known
    Column("granted_at", UtcTime),  # when another account last set its roles or secret; null for its `created_at`
    Column("totp_secret", Text, info=ENCRYPTED),
    Column("totp_step", BigInteger),  # of the last code that was used; null until the second factor is confirmed
)

# What a company, or an independent role, has decided about its accounts.
policies = Table(
    "account_policies", metadata, Column("owner", Text, primary_key=True), Column("document", Text, nullable=False)
)

# The codes of the providers on any map and of the auction's participants, which need not be entities.
company_codes = Table("company_codes", metadata, Column("code", Text, primary_key=True))

# Failed sign-ins in a row, also for names that do not exist. The time is wall time.
failures = Table(
    "failures",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("count", Integer, nullable=False),
    Column("last_at", UtcTime, nullable=False),
)

# The appointments in force. The audit log has the earlier ones.
agents = Table(
    "agents",
    metadata,
    Column("principal", Text, primary_key=True),
    Column("agent", Text, primary_key=True),
    Column("relationship", Text),
    Column("appointed_at", UtcTime, nullable=False),
    Column("appointed_by", Text, nullable=False),
    Column("declaration", Text),  # JSON
)

TABLES = TableSet("identity", metadata, Path(__file__).with_name("migrations"))
