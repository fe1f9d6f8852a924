"""Which auctions there are, and when each takes orders (§2.12, §2.27, §3.2, §3.3)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator

from seem_market.calendar import DAY, Calendar, days_between, nerc_holidays
from seem_market.intervals import MARKET_ZONE, Instant, hour_containing, market_day
from seem_market.values import Value, shown

Kind = Literal["day_ahead", "hour_ahead"]
Product = Literal["firm_ld", "recallable", "non_firm"]
"""In the order in which they clear, when they close together."""

DAY_AHEAD_PRODUCTS: tuple[Product, ...] = ("firm_ld", "recallable")
UNIT_MW: dict[Kind, int] = {"day_ahead": 50, "hour_ahead": 1}
UNIT_MWH: dict[Kind, int] = {"day_ahead": 800, "hour_ahead": 1}
NOTICE_PERIOD: dict[Kind, timedelta] = {"day_ahead": timedelta(minutes=15), "hour_ahead": timedelta(minutes=5)}
HOUR = timedelta(hours=1)

_HOUR_AHEAD_OPENS, _HOUR_AHEAD_CLOSES = timedelta(minutes=85), timedelta(minutes=70)
_DAY_AHEAD_OPENS, _DAY_AHEAD_CLOSES = time(12), time(6, 45)
_DELIVERY_STARTS, _DELIVERY_ENDS = time(6), time(22)
_ID = re.compile(r"(firm_ld|recallable)-(2\d{3}-\d\d-\d\d)|non_firm-(2\d{3}-\d\d-\d\dT\d\d)Z", re.ASCII)


def read_day(value: object) -> date:
    """Only a date: a time or a number would leave the day in doubt."""
    try:
        day = value if type(value) is date else date.fromisoformat(value.strip() if isinstance(value, str) else "")
    except ValueError:
        raise ValueError(f"{shown(value)} is not a date such as 2026-07-15") from None
    if not 2000 < day.year < 2999:
        raise ValueError(f"{day} is outside the years 2001 to 2998")
    return day


Day = Annotated[date, BeforeValidator(read_day)]


def kind_of(product: Product) -> Kind:
    return "hour_ahead" if product == "non_firm" else "day_ahead"


def id_of(product: Product, delivery_start: datetime) -> str:
    """An hour is named in UTC, so that the hour that comes twice in November has two names."""
    if product == "non_firm":
        return f"{product}-{delivery_start.astimezone(UTC):%Y-%m-%dT%H}Z"
    return f"{product}-{market_day(delivery_start)}"


def read_id(text: str) -> tuple[Product, datetime]:
    """The product, and the start of delivery."""
    if found := _ID.fullmatch(text):
        try:
            if found[3]:
                read_day(found[3][:10])
                return "non_firm", datetime.fromisoformat(f"{found[3]}:00Z")
            return ("firm_ld" if found[1] == "firm_ld" else "recallable"), delivery_start_on(read_day(found[2]))
        except ValueError:
            pass
    examples = "firm_ld-2026-07-17, recallable-2026-07-17 or non_firm-2026-07-15T20Z"
    raise ValueError(f"{shown(text)} is not an auction such as {examples}")


AuctionId = Annotated[str, AfterValidator(lambda text: id_of(*read_id(text.strip())))]


def delivery_start_on(day: date) -> datetime:
    return _central(day, _DELIVERY_STARTS)


def _central(day: date, clock: time) -> datetime:
    return datetime.combine(day, clock, MARKET_ZONE).astimezone(UTC)


class Auction(Value):
    id: str
    kind: Kind
    product: Product
    delivery_start: Instant
    delivery_end: Instant
    opens_at: Instant
    closes_at: Instant

    @classmethod
    def for_hour(cls, hour: datetime) -> Self:
        start = hour.astimezone(UTC)
        return cls(
            id=id_of("non_firm", start),
            kind="hour_ahead",
            product="non_firm",
            delivery_start=start,
            delivery_end=start + HOUR,
            opens_at=start - _HOUR_AHEAD_OPENS,
            closes_at=start - _HOUR_AHEAD_CLOSES,
        )

    @property
    def results_due_at(self) -> datetime:
        return self.closes_at + NOTICE_PERIOD[self.kind]

    @property
    def turn(self) -> tuple[datetime, int, datetime]:
        """Auctions clear one at a time, in this order, so that credit is never spent twice."""
        return self.closes_at, get_args(Product).index(self.product), self.delivery_start


@dataclass(frozen=True)
class Schedule:
    calendar: Calendar = field(default_factory=Calendar)
    added_days: frozenset[date] = frozenset()
    """Weekend days and holidays that the administrator has made delivery days (§3.3)."""

    def is_delivery_day(self, day: date) -> bool:
        return day in self.added_days or self.calendar.is_business_day(day)

    def for_day(self, product: Product, day: date) -> Auction:
        return Auction(
            id=id_of(product, delivery_start_on(day)),
            kind="day_ahead",
            product=product,
            delivery_start=delivery_start_on(day),
            delivery_end=_central(day, _DELIVERY_ENDS),
            opens_at=_central(self.calendar.add_business_days(day, -2), _DAY_AHEAD_OPENS),
            closes_at=_central(self.calendar.add_business_days(day, -1), _DAY_AHEAD_CLOSES),
        )

    def find(self, auction_id: str) -> Auction:
        """Raises ValueError."""
        product, start = read_id(auction_id)
        if product == "non_firm":
            return Auction.for_hour(start)
        if not self.is_delivery_day(day := market_day(start)):
            what = nerc_holidays(day.year).get(day, f"a {day:%A}")
            raise ValueError(f"{day}, {what}, is not a delivery day, so it has no day-ahead auction")
        return self.for_day(product, day)

    def closing(self, after: datetime, until: datetime) -> list[Auction]:
        """Those that close later than `after`, and by `until`, each in its turn."""
        first_hour = hour_containing(after.astimezone(UTC) + _HOUR_AHEAD_CLOSES)
        hourly = (Auction.for_hour(first_hour + HOUR * n) for n in range((until - after) // HOUR + 2))
        every = (*hourly, *self._day_ahead(market_day(after), market_day(until)))
        return sorted((each for each in every if after < each.closes_at <= until), key=lambda each: each.turn)

    def open_at(self, now: datetime) -> list[Auction]:
        today = market_day(now)
        daily = self._day_ahead(today, self.calendar.add_business_days(today, 1))
        every = (Auction.for_hour(hour_containing(now.astimezone(UTC) + _HOUR_AHEAD_OPENS)), *daily)
        return sorted((each for each in every if each.opens_at <= now < each.closes_at), key=lambda each: each.turn)

    def _day_ahead(self, first_close: date, last_close: date) -> Iterator[Auction]:
        for day in days_between(first_close + DAY, self.calendar.add_business_days(last_close, 1)):
            if self.is_delivery_day(day):
                yield from (self.for_day(product, day) for product in DAY_AHEAD_PRODUCTS)
