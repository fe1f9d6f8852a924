"""Whom a caller acts for in the auction, and whose records it sees. The 15-minute market's overseers see none."""

from dataclasses import replace
from typing import Annotated

from seem_common.auth.tokens import AUCTION_OVERSEERS, TRADING_STAFF, Caller, Role
from seem_common.http.routes import allow
from seem_common.http.scope import ParticipantScope, acting_participant

Party = Annotated[Caller, allow(Role.TRADER)]
Reader = Annotated[Caller, allow(*TRADING_STAFF, *AUCTION_OVERSEERS)]
Overseer = Annotated[Caller, allow(*AUCTION_OVERSEERS)]
Administrator = Annotated[Caller, allow(Role.AUCTION_ADMIN)]


def oversees_auction(caller: Caller) -> bool:
    return caller.holds(*AUCTION_OVERSEERS)


def own_parties(caller: Caller) -> frozenset[str]:
    """A termination in the 15-minute market takes none of them away."""
    return caller.auction_parties | {caller.own_entity}


def acting_party(caller: Caller, named: str | None) -> str:
    return acting_participant(replace(caller, participants=own_parties(caller)), named)


def visible_parties(caller: Caller, named: str | None = None) -> ParticipantScope:
    if oversees_auction(caller):
        return None if named is None else frozenset([named])
    return own_parties(caller) if named is None else frozenset([acting_party(caller, named)])
