from sqlalchemy import select

from seem_common.events.engine import ResendRequested
from seem_common.events.network import ParticipantRegistered
from seem_common.market_state.replicas import read_map, registry
from seem_common.runtime import Transaction


async def resend(tx: Transaction, request: ResendRequested) -> None:
    if "network" not in request.missing:
        return
    if request.network_version and (loaded := await read_map(tx, request.network_version)):
        tx.publish(loaded, again=True)
    documents = await tx.values(select(registry.c.document))
    tx.publish(*map(ParticipantRegistered.model_validate_json, documents), again=True)
