"""Limits on what an account can make grow. Each is a setting, and docs/traders/limits.md lists them.

Use is kept as running totals, so that a check never counts the records themselves. A total's row stays locked until
the transaction ends, which holds the limit when writes come at once, also to several replicas.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import BigInteger, Column, MetaData, Table, Text

from seem_common.auth.tokens import Caller
from seem_common.db.columns import UtcTime
from seem_common.db.schema import COMMON_MIGRATIONS, TableSet
from seem_common.runtime import Transaction
from seem_common.settings import Settings
from seem_market.postings import day_of

_metadata = MetaData()
usage = Table(
    "usage",
    _metadata,
    Column("setting", Text, primary_key=True),
    Column("owner", Text, primary_key=True),
    Column("period", UtcTime, primary_key=True),  # the start of a market day or an interval, or an auction's close
    Column("count", BigInteger, nullable=False),
)
USAGE_TABLES = TableSet("usage", _metadata, COMMON_MIGRATIONS / "usage")

UsageKey = tuple[str, datetime]
"""An owner and a period."""


class LimitReachedError(Exception):
    pass


@dataclass(frozen=True)
class Limit:
    setting: str
    what: str

    def most(self, settings: Settings) -> int:
        most: int = getattr(settings, self.setting)
        return most

    def refusal(self, settings: Settings) -> LimitReachedError:
        detail = f"This would pass the limit of {self.most(settings):,} {self.what} (SEEM_{self.setting.upper()})."
        return LimitReachedError(detail)

    async def add(self, tx: Transaction, amounts: Mapping[UsageKey, int]) -> dict[UsageKey, int]:
        """Add to the totals without a check, and return them. Sorting the rows avoids deadlock."""
        rows = [
            {"setting": self.setting, "owner": owner, "period": period, "count": amount}
            for (owner, period), amount in sorted(amounts.items())
        ]
        if not rows:
            return {}
        return {(row["owner"], row["period"]): row["count"] for row in await tx.add_to(usage, "count", rows)}

    async def use(self, tx: Transaction, owner: str, amount: int = 1, period: datetime | None = None) -> None:
        """Add to one total, by default today's, or refuse. The refusal must roll the transaction back."""
        await self.use_each(tx, {(owner, period or day_of(tx.now).start): amount})

    async def use_each(self, tx: Transaction, amounts: Mapping[UsageKey, int]) -> None:
        """The same, for several totals."""
        totals = await self.add(tx, amounts)
        if any(total > self.most(tx.runtime.settings) for total in totals.values()):
            raise self.refusal(tx.runtime.settings)


ORDERS_PER_INTERVAL = Limit("max_orders_per_interval", "orders of any status for one participant and interval")
OPEN_ORDERS = Limit("max_open_orders", "orders of any status in all of one participant's open intervals")
ORDER_CHANGES = Limit("max_order_changes_per_interval", "changes to orders for one participant and interval")
PROFILE_VERSIONS = Limit("max_profile_versions_per_day", "versions of one participant's profile in a market day")
AUCTION_BLOCKS = Limit("max_auction_blocks", "blocks, in all versions of one participant's orders for an auction")
CREDIT_CHANGES = Limit("max_credit_changes_per_day", "changes to one seller's credit limits in a market day")
KEPT_ANSWERS = Limit("max_kept_answers_kib_per_day", "KiB of answers to one entity's idempotency keys in a market day")
ATC_VALUES = Limit("max_atc_values_per_day", "ATC postings and overrides from one provider in a market day")
LOSS_POSTINGS = Limit("max_loss_postings_per_day", "loss postings from one provider in a market day")
ATC_OPTION_CHANGES = Limit("max_atc_option_changes_per_day", "changes of one provider's ATC option in a market day")
ACCOUNTS = Limit("max_accounts", "active users and API clients of one entity")
ENTITY_CHANGES = Limit("max_entity_changes_per_day", "administrative changes by one entity in a market day")
STAFF_CHANGES = Limit("max_staff_changes_per_day", "administrative changes by one market-wide account in a market day")
SIGN_OUTS = Limit("max_sign_outs_per_day", "sign-outs by one entity in a market day")
DOCUMENTS = Limit("max_documents_kib_per_day", "KiB of documents from one account in a market day")
PINGS = Limit("max_pings_per_day", "pings to one owner's webhooks in a market day")
ORDER_DELIVERIES = Limit("max_order_deliveries_per_day", "order events to one participant's webhooks in a market day")


async def count_change(tx: Transaction, by: Caller) -> None:
    """Count an administrative change: any that has no limit of its own, and leaves a record."""
    if by.entity:
        await ENTITY_CHANGES.use(tx, by.entity)
    else:
        await STAFF_CHANGES.use(tx, by.subject)
