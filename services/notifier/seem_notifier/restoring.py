"""After a restore from a back-up: no feed repeats a number, and everyone is told what may be lost."""

import time
from datetime import datetime

from sqlalchemy import insert, update

from seem_common.observability.findings import Finding
from seem_common.runtime import Transaction
from seem_notifier.alarms.store import record
from seem_notifier.feed import Notification, every_audience, notify
from seem_notifier.payloads import RestoredPayload
from seem_notifier.tables import feeds, restores

_MAY_BE_LOST = (
    "The market was restored from a back-up. Orders, trades, postings and events from after `lost_after` may be lost, "
    "and accounts that were disabled since then work again. Read your orders and accounts afresh."
)


async def announce_restore(tx: Transaction, lost_after: datetime) -> None:
    # How far the feeds had got is lost too. But none gains a million events a second, so the time is past them all.
    first_sequence = time.time_ns() // 1000
    await tx.execute(insert(restores).values(first_sequence=first_sequence))
    await tx.execute(update(feeds).values(last_sequence=first_sequence - 1))
    data = RestoredPayload(lost_after=lost_after, detail=_MAY_BE_LOST)
    audiences = await every_audience(tx)
    notify(tx, [Notification(each, "feed.restored", str(first_sequence), data, is_urgent=True) for each in audiences])
    cause = f"The market was restored from a back-up. Changes after {lost_after.isoformat()} may be lost."
    await record(tx, [("notifier", Finding(name="restored", cause=cause, happened_s=time.time()))])
