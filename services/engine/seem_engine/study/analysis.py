"""One interval on the network: its flows, its binding limits and their value, and what did not clear."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

from seem_engine.study.atc_values import atc_values
from seem_engine.study.measures import used_mw
from seem_engine.study.models import Analysis, LimitUse, ZoneFlow, ZoneTotal
from seem_engine.study.uncleared import tally_uncleared
from seem_market.case import Case
from seem_market.orders import BLOCK_MW
from seem_market.result import Result


def analyse(case: Case, result: Result, time_limit_s: float) -> Analysis:
    sold: Counter[str] = Counter()
    bought: Counter[str] = Counter()
    across: Counter[tuple[str, str]] = Counter()
    for exchange in result.exchanges:
        zones = [case.network.segment_by_id[id_].zone for id_ in exchange.path]
        sold[zones[0]] += exchange.mw
        bought[zones[-1]] += exchange.mw
        across.update(dict.fromkeys(pairwise(zones), exchange.mw))
    uncleared, blocked = tally_uncleared(case, result)
    return Analysis(
        interval_start=case.interval_start,
        status="done",
        zones=[
            ZoneTotal(
                zone=zone.code,
                provider=zone.provider,
                balancing_area=zone.balancing_area,
                sold_mw=sold[zone.code],
                bought_mw=bought[zone.code],
            )
            for zone in case.network.zones
        ],
        flows=[ZoneFlow(from_zone=a, to_zone=b, mw=mw) for (a, b), mw in sorted(across.items())],
        limits=list(_limits(case, result, atc_values(case, result, time_limit_s))),
        uncleared=uncleared,
        blocked=blocked,
    )


def _limits(case: Case, result: Result, values: dict[str, Decimal]) -> Iterator[LimitUse]:
    network, used = case.network, used_mw(case, result)
    members = {interface.id: interface.segments for interface in network.interfaces}
    for id_ in network.limit_ids:
        atc = case.usable_atc_mw(id_)
        value = Decimal("0.00") if atc is None else values.get(id_)
        yield LimitUse(
            id=id_,
            kind="interface" if id_ in members else "segment",
            zones=tuple(dict.fromkeys(network.segment_by_id[each].zone for each in members.get(id_, [id_]))),
            atc_mw=atc,
            used_mw=used[id_],
            binds=atc is not None and (atc - used[id_] < BLOCK_MW or bool(value)),
            dollars_per_mwh=value,
        )
