"""A participant's registration and profile, as the engine sees them (manual §3.5.1)."""

from seem_market.values import Code, Value

__all__ = ["Participant"]


class Participant(Value):
    code: Code
    sources: tuple[Code, ...]
    sinks: tuple[Code, ...]
    counterparties: tuple[Code, ...]
    affiliates: tuple[Code, ...] = ()
    # The rest name balancing areas.
    no_sell_to: tuple[Code, ...] = ()
    no_buy_from: tuple[Code, ...] = ()
    price_cap_areas: tuple[Code, ...] = ()
