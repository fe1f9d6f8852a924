from seem_common.events.engine import ExchangesMatched
from seem_common.runtime import Transaction
from seem_reporting.models import FullExchange
from seem_reporting.tables import exchanges


async def keep_exchanges(tx: Transaction, matched: ExchangesMatched) -> None:
    of_interval = matched.model_dump(exclude={"exchanges"})
    records = [FullExchange(**vars(each), **of_interval) for each in matched.exchanges]
    columns = set(exchanges.c.keys())
    await tx.upsert(
        exchanges, [{**each.model_dump(include=columns), "document": each.model_dump_json()} for each in records]
    )
