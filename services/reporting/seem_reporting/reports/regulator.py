"""The weekly feed for the regulator and the auditor: every item of the manual's §5.2.2, unmasked."""

from collections.abc import AsyncIterator, Iterator
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from sqlalchemy import select

from seem_common.auth.tokens import OVERSEERS
from seem_common.events.engine import AtcValued
from seem_common.events.network import ParticipantRegistered
from seem_common.market_state.admitted_participants import AdmittedParticipants
from seem_common.market_state.replicas import registrations, registry, version_in_force
from seem_market.intervals import INTERVAL
from seem_market.postings import WEEKLY
from seem_reporting.framework.archives import FILE_COLUMNS, FILE_KEY
from seem_reporting.framework.columns import Column, Row, count, dollars, price
from seem_reporting.framework.definition import Reading, Report
from seem_reporting.framework.ordering import Batches
from seem_reporting.read_models.records import ATC_VALUES, ORDERS, OUTCOMES, SEALS
from seem_reporting.reports import maps
from seem_reporting.reports.capability import ATC_BY_PROVIDER, CAPABILITY_HISTORY, SEGMENT
from seem_reporting.reports.joins import (
    EXCHANGE_ID,
    EXECUTION_COLUMNS,
    ROUTE_COLUMNS,
    WITHIN_GAP,
    AdmissionHistory,
    listed,
    trades_by_hour,
)
from seem_reporting.reports.orders import BIDS_AND_OFFERS, MW, MWH, PARTICIPANT
from seem_reporting.reports.public import in_the_market
from seem_reporting.reports.times import INTERVAL_COLUMNS, when
from seem_reporting.reports.traders import AMOUNT, PRICE

_CAP_AREAS = Column("price_cap_areas", "Areas where its price cap applies")
_CHOICES = (
    Column("counterparties", "Counterparties enabled"),
    Column("affiliates", "Affiliates"),
    Column("no_sell_to", "Areas that it does not sell to"),
    Column("no_buy_from", "Areas that it does not buy from"),
    _CAP_AREAS,
)
_REGISTRATION = (
    PARTICIPANT,
    Column("registry_version", "Registry version", "integer"),
    Column("effective_from", "In force from", "time"),
)
_PLACES = (Column("sources", "Sources"), Column("sinks", "Sinks"))
_AGREEMENTS = (Column("affiliates", "Affiliates"), Column("nfeets_agreements", "NFEETS agreements"))


async def _admissions(reading: Reading) -> AsyncIterator[tuple[datetime, AdmittedParticipants]]:
    admissions = AdmissionHistory(reading.runtime)
    async for hour in SEALS.hours(reading.runtime, reading.period):
        async with reading.runtime.read() as session:
            seals = await SEALS.read(session, hour)
            found = [(start, await admissions.at(session, start, seal)) for start, seal in seals.items()]
        for start, admitted in found:
            if admitted:
                yield start, admitted


def _parameters(admitted: AdmittedParticipants) -> Iterator[Row]:
    for code, each in admitted.participants.items():
        yield {
            **{column.name: listed(getattr(each, column.name)) for column in _CHOICES},
            "participant": code,
            "counterparties_not_enabled": listed(sorted(admitted.participants.keys() - {code, *each.counterparties})),
            "possible_buyers": admitted.counterparty_count(code, "offer"),
            "possible_sellers": admitted.counterparty_count(code, "bid"),
        }


async def _parameter_rows(reading: Reading) -> Batches:
    async for start, admitted in _admissions(reading):
        yield [{**when(start), **row} for row in _parameters(admitted)]


async def _cap_rows(reading: Reading) -> Batches:
    admissions = AdmissionHistory(reading.runtime)
    async for span in ORDERS.spans(reading.runtime, reading.period):
        async with reading.runtime.read() as session:
            books, seals = await ORDERS.read(session, span), await SEALS.read(session, span)
            admitted_at = {start: await admissions.at(session, start, seals.get(start)) for start in books}
        for start, book in books.items():
            admitted = admitted_at[start]
            sellers = admitted.participants if admitted else {}
            areas = {code: listed(each.price_cap_areas) for code, each in sellers.items()}
            capped = (each for each in in_the_market(book.values()) if each.max_price is not None)
            yield [{**when(start), **vars(each), "price_cap_areas": areas.get(each.participant)} for each in capped]


async def _registered(reading: Reading) -> list[tuple[ParticipantRegistered, Row]]:
    """Each participant as it stood when the week began, and each change during the week."""
    start, end = reading.period
    async with reading.runtime.read() as session:
        first, last = (
            await version_in_force(session, registry, start),
            await version_in_force(session, registry, end - INTERVAL),
        )
        changes = select(registry.c.document).where(registry.c.version > first, registry.c.version <= last)
        rows = [*await session.rows(registrations(first)), *await session.rows(changes)]
    return [
        (each, {"participant": each.code, "registry_version": each.version, "effective_from": each.effective_from})
        for each in (ParticipantRegistered.model_validate_json(row["document"]) for row in rows)
    ]


async def _participant_rows(reading: Reading) -> Batches:
    yield [
        {**vars(each), **row, **{c.name: listed(getattr(each, c.name)) for c in (*_PLACES, *_AGREEMENTS)}}
        for each, row in await _registered(reading)
    ]


async def _agreement_rows(reading: Reading) -> Batches:
    yield [
        {**row, "counterparty": other, "is_affiliate": other in each.affiliates}
        for each, row in await _registered(reading)
        for other in set(each.enabling_agreements)
    ]


async def _match_rows(reading: Reading) -> Batches:
    async for _, trades in trades_by_hour(reading.runtime, reading.period):
        yield [
            {
                **vars(each.exchange),
                **when(each.exchange.interval_start),
                **each.route_cells(),
                **each.execution_cells(),
                "exchange_id": each.exchange.id,
                "mwh": each.mwh,
            }
            for each in trades
        ]


def _values(valued: AtcValued | None) -> dict[str | None, Decimal | None]:
    """What was not worked out is listed without a value, lest it pass for zero. The key None is every limit."""
    if valued is None:
        return {None: None}
    return {**dict.fromkeys(valued.unvalued), **{each.id: each.dollars_per_mwh for each in valued.limits}}


async def _value_rows(reading: Reading) -> Batches:
    async for hour in OUTCOMES.hours(reading.runtime, reading.period):
        async with reading.runtime.read() as session:
            outcomes, valued = await OUTCOMES.read(session, hour), await ATC_VALUES.read(session, hour)
        yield [
            {**when(start), "segment": id_, "marginal_benefit": value}
            for start, decided in outcomes.items()
            if decided.outcome != "cleared" or decided.order_count
            for id_, value in _values(valued.get(start)).items()
        ]


async def _outcome_rows(reading: Reading) -> Batches:
    async for hour in OUTCOMES.hours(reading.runtime, reading.remaining):
        async with reading.runtime.read() as session:
            outcomes = await OUTCOMES.read(session, hour)
        yield [{**vars(decided), **when(start)} for start, decided in outcomes.items()]


INTERVAL_OUTCOMES = Report(
    "interval-outcomes",
    "Interval outcomes",
    "Each interval's outcome and total benefit, with the upper bound of one that cleared within a gap.",
    columns=(
        *INTERVAL_COLUMNS,
        Column("outcome", "Outcome"),
        dollars("total_benefit", "Total benefit"),
        WITHIN_GAP,
        Column("upper_bound", "Upper bound", "decimal", "$"),
        Column("rules_version", "Version of the rules", "integer"),
    ),
    key=("interval_start",),
    rows=_outcome_rows,
    roles=OVERSEERS,
)

_FILES = (
    BIDS_AND_OFFERS,
    Report(
        "participant-parameters",
        "Participant parameters",
        "The counterparties and balancing areas that each participant would and would not match with, by interval.",
        columns=(
            *INTERVAL_COLUMNS,
            PARTICIPANT,
            *_CHOICES,
            Column("counterparties_not_enabled", "Counterparties not enabled"),
            count("possible_buyers", "Possible buyers"),
            count("possible_sellers", "Possible sellers"),
        ),
        key=("interval_start", "participant"),
        rows=_parameter_rows,
    ),
    Report(
        "enabling-agreements",
        "Enabling agreements",
        "Each participant's enabling agreement counterparties.",
        columns=(*_REGISTRATION, Column("counterparty", "Counterparty"), Column("is_affiliate", "Affiliate", "flag")),
        key=("participant", "registry_version", "counterparty"),
        rows=_agreement_rows,
    ),
    Report(
        "network-map",
        "Network map",
        "Every element of each map that was in force.",
        columns=(*maps.ELEMENT_COLUMNS, Column("definition", "Definition")),
        key=maps.ELEMENT_KEY,
        rows=maps.whole_map_rows,
    ),
    ATC_BY_PROVIDER,
    replace(CAPABILITY_HISTORY, name="atc-by-segment"),
    Report(
        "price-caps",
        "Price caps",
        "Each offer that had a maximum price, and the areas where its seller applied it.",
        columns=(
            *INTERVAL_COLUMNS,
            PARTICIPANT,
            Column("id", "Order id"),
            price("max_price", "Maximum price"),
            _CAP_AREAS,
        ),
        key=("interval_start", "participant", "id"),
        rows=_cap_rows,
    ),
    Report(
        "matches",
        "Matches",
        "Each matched bid and offer, with its price and the energy that was scheduled and that flowed.",
        columns=(
            *INTERVAL_COLUMNS,
            EXCHANGE_ID,
            Column("seller", "Seller"),
            Column("buyer", "Buyer"),
            Column("offer", "Offer's id"),
            Column("bid", "Bid's id"),
            MW,
            MWH,
            PRICE,
            AMOUNT,
            dollars("seller_benefit", "Seller's benefit"),
            dollars("buyer_benefit", "Buyer's benefit"),
            *ROUTE_COLUMNS,
            *EXECUTION_COLUMNS,
            WITHIN_GAP,
        ),
        key=("interval_start", "exchange_id"),
        rows=_match_rows,
    ),
    Report(
        "atc-marginal-benefit",
        "Marginal benefit of ATC",
        "The rise in total benefit from 4 MW more on each limit that bound. Empty where it was not worked out.",
        columns=(*INTERVAL_COLUMNS, SEGMENT, price("marginal_benefit", "Marginal benefit")),
        key=("interval_start", "segment"),
        rows=_value_rows,
    ),
    Report(
        "participants",
        "Participants",
        "Each participant's code, name, sources and sinks.",
        columns=(
            *_REGISTRATION,
            Column("name", "Name"),
            Column("agreement_date", "Agreement date", "date"),
            Column("sanction", "Sanction"),
            *_PLACES,
            *_AGREEMENTS,
        ),
        key=("participant", "registry_version"),
        rows=_participant_rows,
    ),
    INTERVAL_OUTCOMES,
)

WEEKLY_REGULATOR_FEED = Report(
    "weekly-regulator-feed",
    "Weekly regulator feed",
    "A week's unmasked market data as one archive, with a manifest and checksums. The rows list its files.",
    columns=FILE_COLUMNS,
    key=FILE_KEY,
    roles=OVERSEERS,
    posting=WEEKLY,
    archive=_FILES,
)
