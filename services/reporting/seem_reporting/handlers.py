from seem_common.events.engine import ExchangesMatched
from seem_common.exchanges import FullExchange
from seem_common.runtime import Transaction
from seem_reporting.tables import exchanges


async def keep_exchanges(tx: Transaction, matched: ExchangesMatched) -> None:
    records = FullExchange.all_in(matched)
    columns = set(exchanges.c.keys())
    await tx.upsert(
        exchanges, [{**each.model_dump(include=columns), "document": each.model_dump_json()} for each in records]
    )
