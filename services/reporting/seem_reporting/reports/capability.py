"""The ATC that each interval cleared on, and how much of it was used (manual §3.9.3.1, §5.2)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from seem_common.auth.tokens import OVERSEERS, TRANSMISSION_STAFF
from seem_common.events.transmission import AtcValues, LimitsFrozen
from seem_common.market_state.exchanges import FullExchange
from seem_market.capacity import providers_of_limits
from seem_market.network import Network
from seem_reporting.framework.columns import Column, Row, count
from seem_reporting.framework.definition import Reading, Report
from seem_reporting.framework.groups import Groups
from seem_reporting.framework.layout import Measure
from seem_reporting.framework.ordering import Batches
from seem_reporting.read_models.records import EXCHANGES, LIMITS
from seem_reporting.reports.joins import maps_used
from seem_reporting.reports.times import INTERVAL_COLUMNS, when
from seem_reporting.reports.traders import PROVIDER

SEGMENT = Column("segment", "Segment or interface")
KIND = Column("kind", "Kind")
_NOT_POSTED = AtcValues(id="", provider="", posted_mw=None, override_mw=None)


def _used_mw(network: Network, exchanges: Sequence[FullExchange]) -> Mapping[str, int]:
    used: Counter[str] = Counter()
    for exchange in exchanges:
        for segment in exchange.path:
            for limit in network.limits_of_segment.get(segment, ()):
                used[limit] += exchange.mw
    return used


def _limit_rows(reading: Reading, frozen: LimitsFrozen, network: Network, used_mw: Mapping[str, int]) -> Iterator[Row]:
    said = {(each.id, each.provider): each for each in frozen.atc}
    posted_as = {each.id: each.posted_as for each in network.interfaces}
    final_mw, times = frozen.final_mw(network), when(frozen.interval_start)
    for id_, providers in providers_of_limits(network).items():
        for provider in filter(reading.sees, providers):
            own = said.get((id_, provider), _NOT_POSTED)
            stand_in = said.get((posted_as.get(id_) or "", provider), _NOT_POSTED)
            posted = own if stand_in.posted_mw is None else stand_in
            final, used = final_mw[id_], used_mw.get(id_, 0)
            yield {
                **times,
                "provider": provider,
                "segment": id_,
                "kind": "interface" if id_ in posted_as else "segment",
                "oasis_mw": posted.posted_mw,
                "override_mw": own.override_mw,
                "final_mw": final,
                "is_unlimited": final is None,
                "used_mw": used,
                "unused_mw": None if final is None else final - used,
                "oasis_at": posted.posted_at,
                "oasis_by": posted.posted_by,
                "override_at": own.override_at,
                "override_by": own.override_by,
            }


async def _capability_rows(reading: Reading) -> Batches:
    """A batch for each interval."""
    async for hour in LIMITS.hours(reading.runtime, reading.remaining):
        exchanges: defaultdict[datetime, list[FullExchange]] = defaultdict(list)
        async with reading.runtime.read() as session:
            limits = await LIMITS.read(session, hour)
            networks = await maps_used(reading.runtime, session, hour, limits)
            for each in await EXCHANGES.read(session, hour):
                exchanges[each.interval_start].append(each)
        for start, network in networks.items():
            yield list(_limit_rows(reading, limits[start], network, _used_mw(network, exchanges[start])))


CAPABILITY_HISTORY = Report(
    "capability-history",
    "Capability history",
    "The OASIS, override and final ATC of each segment and interface at each gate, and how much was used.",
    columns=(
        PROVIDER,
        SEGMENT,
        KIND,
        *INTERVAL_COLUMNS,
        Column("oasis_mw", "OASIS", "integer", "MW", total="mean"),
        Column("override_mw", "Override", "integer", "MW", total="mean"),
        Column("final_mw", "Final", "integer", "MW", total="mean"),
        Column("is_unlimited", "No limit", "flag"),
        Column("used_mw", "Used", "integer", "MW", total="mean"),
        Column("unused_mw", "Unused", "integer", "MW", total="mean"),
        Column("oasis_at", "OASIS value read", "time"),
        Column("oasis_by", "OASIS value from"),
        Column("override_at", "Override changed", "time"),
        Column("override_by", "Override changed by"),
    ),
    key=("interval_start", "provider", "segment"),
    rows=_capability_rows,
    roles=(*TRANSMISSION_STAFF, *OVERSEERS),
    scope="provider",
)

_APART = (*INTERVAL_COLUMNS, PROVIDER, KIND)
_SUMS = (
    Measure(count("final_mw", ""), count("offered_mw", "ATC offered", "MW")),
    Measure(count("unused_mw", ""), count("unused_mw", "ATC unused", "MW")),
    Measure(count("used_mw", ""), count("used_mw", "Used, with segments that have no limit", "MW")),
    Measure(count("is_unlimited", ""), count("unlimited_segments", "Segments with no limit")),
)


async def _provider_rows(reading: Reading) -> Batches:
    async for limits in _capability_rows(reading):
        groups = Groups((PROVIDER, KIND), _SUMS)
        groups.add(limits)
        yield [{**when(limits[0]["interval_start"]), **row} for row in groups.rows()]


ATC_BY_PROVIDER = Report(
    "atc-by-provider",
    "ATC offered and unused",
    "The ATC that each provider made available in each interval, and how much of it was not used.",
    columns=(*_APART, *(each.shown for each in _SUMS)),
    key=("interval_start", "provider", "kind"),
    rows=_provider_rows,
)
