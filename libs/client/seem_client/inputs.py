"""What you send. `make client` writes this file from the OpenAPI document."""

import datetime as dt
from collections.abc import Sequence
from typing import Literal, Required, TypedDict

from seem_client.base import Number


class OptionChoice(TypedDict, total=False):
    atc_option: Required[Literal[1, 2]]


class NewOrder(TypedDict, total=False):
    side: Required[Literal["offer", "bid"]]
    location: Required[str]
    """One of your sources for an offer, or of your sinks for a bid."""
    mw: Required[int]
    price: Required[Number]
    in_full: bool
    max_price: Number | None
    client_order_id: str | None
    """Your own name for the order. A repeat is refused, which makes a retry safe."""
    book: str | None
    strategy: str | None
    trader: str | None
    interval_start: Required[dt.datetime]
    draft: bool
    """Save it, but keep it out of the market until it is submitted."""
    participant: str | None
    """An agent names its principal here."""


class NewOrders(TypedDict, total=False):
    items: Required[Sequence[NewOrder]]
    all_or_none: bool
    """Store nothing unless every order is accepted."""


class NewRange(TypedDict, total=False):
    """The same order in each interval of a range. Each gets the `client_order_id`, then `/` and its start in UTC."""

    side: Required[Literal["offer", "bid"]]
    location: Required[str]
    """One of your sources for an offer, or of your sinks for a bid."""
    mw: Required[int]
    price: Required[Number]
    in_full: bool
    max_price: Number | None
    client_order_id: str | None
    """Your own name for the order. A repeat is refused, which makes a retry safe."""
    book: str | None
    strategy: str | None
    trader: str | None
    interval_start: Required[dt.datetime]
    draft: bool
    """Save it, but keep it out of the market until it is submitted."""
    participant: str | None
    """An agent names its principal here."""
    interval_end: Required[dt.datetime]
    """When the last interval ends."""


class OrderChange(TypedDict, total=False):
    """Only the fields that are sent change. Null removes `max_price`, `book`, `strategy` or `trader`."""

    location: str | None
    mw: int | None
    price: Number | None
    in_full: bool | None
    max_price: Number | None
    book: str | None
    strategy: str | None
    trader: str | None
    version: int | None
    """If given, the order must still be at this version."""


class ProfileTerms(TypedDict, total=False):
    """Whom the participant trades with, and in which balancing areas (manual §3.5.1)."""

    counterparties: Required[Sequence[str]]
    affiliates: Sequence[str]
    """Those on your application always count as affiliates."""
    no_sell_to: Sequence[str]
    no_buy_from: Sequence[str]
    price_cap_areas: Sequence[str]
    """Where your offers' `max_price` applies."""
    participant: str | None
    """An agent names its principal here."""
    version: int | None
    """If given, the profile must still be at this version."""


class Timeout(TypedDict, total=False):
    timeout_s: Required[int]
    """Seconds from now, on the market's clock."""


class AtcPosting(TypedDict, total=False):
    id: Required[str]
    """A segment or an interface."""
    start: Required[dt.datetime]
    end: Required[dt.datetime]
    mw: Required[int]


class AtcPostings(TypedDict, total=False):
    items: Required[Sequence[AtcPosting]]


class AtcOverride(TypedDict, total=False):
    id: Required[str]
    """A segment or an interface."""
    start: Required[dt.datetime]
    end: Required[dt.datetime]
    mw: Required[int | None]
    """Null clears the override."""


class AtcOverrides(TypedDict, total=False):
    items: Required[Sequence[AtcOverride]]


class NewLosses(TypedDict, total=False):
    """A rate, a factor, or both. The one that is left out goes on as it was."""

    rate: Number | None
    factor_pct: Number | None
    effective_from: dt.datetime | None
    """By default, as soon as the rules allow."""
    effective_until: dt.datetime | None
    """By default, until it is replaced."""
    provider: str | None
    """If given, it must be the one that you act for."""


class LossesBatch(TypedDict, total=False):
    items: Required[Sequence[NewLosses]]


class NewAuctionInquiry(TypedDict, total=False):
    kind: Required[Literal["question", "complaint"]]
    subject: Required[str]
    text: Required[str]
    raised_by: str | None
    """The monitor names whoever wrote to it."""


class BlockTerms(TypedDict, total=False):
    units: Required[int]
    """Day-ahead, a unit is 50 MW for 16 hours. Hour-ahead, it is 1 MW for the hour."""
    price: Required[Number]
    in_full: bool
    """Awarded whole or not at all."""


class NewAuctionOrder(TypedDict, total=False):
    auction: Required[str]
    side: Required[Literal["offer", "bid"]]
    blocks: Required[Sequence[BlockTerms]]
    dependent: bool
    """A block is awarded only if all cheaper ones are awarded whole."""
    participant: str | None
    """An agent's principal."""
    client_order_id: str | None
    """Your own name for it. A repeat is refused."""


class AuctionOrderChange(TypedDict, total=False):
    """What is left out stays as it is."""

    blocks: Sequence[BlockTerms] | None
    """These replace all its blocks."""
    dependent: bool | None
    version: int | None
    """If given, the order must still be at this version."""


class NewCreditLimit(TypedDict, total=False):
    participant: str | None
    """The seller, where an agent acts for it."""
    limit: Required[Number]
    """In dollars, over all the auctions."""


class Release(TypedDict, total=False):
    awards: Required[Sequence[str]]


class NewAdjustment(TypedDict, total=False):
    start: dt.datetime | None
    """On the minute. By default, the start of delivery."""
    end: dt.datetime | None
    """By default, the end of delivery."""
    mw: int | None
    """Not delivered. By default, all."""
    reason: Required[str]


class Layout(TypedDict, total=False):
    """The part of a request that a view saves."""

    columns: str | None
    """Names, between commas. In a group, a name may end in :sum, :mean, :min or :max."""
    filter: Sequence[str]
    """Each is COLUMN:OPERATOR:VALUE. Operators: eq, ne, lt, le, gt, ge, in, contains, empty."""
    sort: str | None
    """Names, between commas. A `-` in front sorts downward."""
    group_by: str | None
    """One row for each combination of these columns."""
    pivot: str | None
    """A column whose values become columns."""


class NewExport(TypedDict, total=False):
    """The parameters of the report's own route. A file holds every row, so `limit` and `cursor` have no effect."""

    columns: str | None
    """Names, between commas. In a group, a name may end in :sum, :mean, :min or :max."""
    filter: Sequence[str]
    """Each is COLUMN:OPERATOR:VALUE. Operators: eq, ne, lt, le, gt, ge, in, contains, empty."""
    sort: str | None
    """Names, between commas. A `-` in front sorts downward."""
    group_by: str | None
    """One row for each combination of these columns."""
    pivot: str | None
    """A column whose values become columns."""
    limit: int
    cursor: str | None
    from_: dt.date | None
    """The first market day. Alone, it runs to today."""
    to: dt.date | None
    """The last market day, which is included."""
    date: dt.date | None
    """One market day, in place of `from` and `to`."""
    month: str | None
    """A month such as 2026-07, in their place."""
    format: Literal["csv", "xlsx"]
    revision: int | None
    """Of a posted report. By default, the latest."""
    participant: str | None
    provider: str | None
    view: str | None
    """A saved view. Filters add to its own; the rest replace it."""


class NewInquiry(TypedDict, total=False):
    kind: Required[Literal["question", "complaint"]]
    subject: Required[str]
    text: Required[str]
    raised_by: str | None
    """The auditor names whoever wrote to it."""
    received_on: dt.date | None
    """Only from the auditor. By default, today."""
    concerns_administrator: bool | None
    """If so, the administrator sees only what is posted. By default, a complaint does."""


class NewWebhook(TypedDict, total=False):
    participant: str | None
    provider: str | None
    url: Required[str]
    types: Sequence[str]
    """Empty for every type."""
    description: str | None


class WebhookChange(TypedDict, total=False):
    """What is left out stays as it is."""

    url: str | None
    types: Sequence[str] | None
    description: str | None
    enabled: bool | None
    """Ends a pause, or a stop after an answer of 410."""
