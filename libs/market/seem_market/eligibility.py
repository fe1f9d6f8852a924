"""Who may trade with whom (manual §3.5.1, §3.5.2)."""

from collections.abc import Iterable, Iterator
from itertools import islice

from seem_market.network import Network
from seem_market.orders import Side
from seem_market.participants import Participant

MIN_COUNTERPARTIES = 3


def may_trade(network: Network, seller: Participant, source: str, buyer: Participant, sink: str) -> bool:
    return (
        seller.code != buyer.code
        and source != sink
        and buyer.code in seller.counterparties
        and seller.code in buyer.counterparties
        and network.zone_of_location[sink].balancing_area not in seller.no_sell_to
        and network.zone_of_location[source].balancing_area not in buyer.no_buy_from
    )


def possible_counterparties(
    network: Network, participant: Participant, side: Side, everyone: Iterable[Participant]
) -> Iterator[Participant]:
    """Those who count toward the three-counterparty rule, whether or not they have orders in."""
    for other in everyone:
        if other.code in participant.affiliates or participant.code in other.affiliates:
            continue
        seller, buyer = (participant, other) if side == "offer" else (other, participant)
        if any(may_trade(network, seller, source, buyer, sink) for source in seller.sources for sink in buyer.sinks):
            yield other


def has_enough_counterparties(
    network: Network,
    participant: Participant,
    side: Side,
    everyone: Iterable[Participant],
    minimum: int = MIN_COUNTERPARTIES,
) -> bool:
    return len(list(islice(possible_counterparties(network, participant, side, everyone), minimum))) == minimum
