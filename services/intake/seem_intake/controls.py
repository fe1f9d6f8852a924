"""A company's own trading limits, and its stop. They hold on every way in, in both markets."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Annotated

from pydantic import Field
from sqlalchemy import bindparam, select

from seem_common.db.database import Session, Values
from seem_common.http.problems import Problem, refused_as
from seem_intake.tables import trading_controls
from seem_market.auction.credit import Amount
from seem_market.intervals import to_mwh
from seem_market.money import Price
from seem_market.orders import MAX_SIDE_MW, Side, check_side_total
from seem_market.values import Value, shown

_Megawatts = Annotated[int, Field(strict=True, ge=0, le=10**9)]
_OF_COMPANIES = select(trading_controls.c.document).where(
    trading_controls.c.participant.in_(bindparam("codes", expanding=True))
)


class TradingLimits(Value):
    """One that is null or left out does not apply."""

    max_order_mw: _Megawatts | None = None
    max_interval_mw: _Megawatts | None = Field(default=None, description="On one side of one interval or auction.")
    max_bid_price: Price | None = None
    min_offer_price: Price | None = None
    max_order_value: Amount | None = Field(default=None, description="An order's MWh times its price, in dollars.")

    def check_order(self, side: Side, mw: int, prices: Collection[Decimal], value: Decimal) -> None:
        if self.max_order_mw is not None and mw > self.max_order_mw:
            raise _breach("mw", f"{mw:,} MW is over", "max_order_mw", f"{self.max_order_mw:,} MW")
        if side == "bid" and self.max_bid_price is not None and max(prices) > self.max_bid_price:
            raise _breach("price", f"${max(prices):,} is over", "max_bid_price", f"${self.max_bid_price:,}")
        if side == "offer" and self.min_offer_price is not None and min(prices) < self.min_offer_price:
            raise _breach("price", f"${min(prices):,} is under", "min_offer_price", f"${self.min_offer_price:,}")
        if self.max_order_value is not None and value > self.max_order_value:
            raise _breach("mw", f"a value of ${value:,} is over", "max_order_value", f"${self.max_order_value:,}")

    def check_side_total(self, side: Side, total_mw: int) -> None:
        if self.max_interval_mw is not None and total_mw > self.max_interval_mw:
            what = f"the {side}s for that time would total {total_mw:,} MW, which is over"
            raise _breach("mw", what, "max_interval_mw", f"{self.max_interval_mw:,} MW")


def _breach(field: str, what: str, name: str, limit: str) -> Problem:
    return Problem.about("trading_limit", field, f"{what} the company's {name} of {limit}")


class CompanyControls(TradingLimits):
    participant: str
    changed_at: datetime | None = Field(default=None, description="When the limits were last set.")
    changed_by: str | None = None
    stopped_at: datetime | None = Field(default=None, description="Null unless the company's trading is stopped.")
    stopped_by: str | None = None


_NO_LIMITS = TradingLimits()


@dataclass(frozen=True)
class Controls:
    """Those of the companies that some orders are from."""

    by_company: Mapping[str, CompanyControls]

    def limits_of(self, participant: str) -> TradingLimits:
        return self.by_company.get(participant, _NO_LIMITS)

    def check_not_stopped(self, order: Values) -> None:
        """An agent's stop also holds its traders back from its principals' books."""
        for code in (order["participant"], order["agent"]):
            if code in self.by_company and self.by_company[code].stopped_at:
                cause = f"the security administrator of {shown(code)} has stopped its trading"
                raise Problem.about("trading_stopped", "participant", cause)

    def check_order(self, order: Values) -> None:
        if self.by_company:
            self.check_not_stopped(order)
            value = abs(order["price"]) * to_mwh(order["mw"])  # a seller pays at a negative price
            self.limits_of(order["participant"]).check_order(order["side"], order["mw"], [order["price"]], value)

    def most_mw(self, participant: str) -> int:
        own = self.limits_of(participant).max_interval_mw
        return MAX_SIDE_MW if own is None else min(own, MAX_SIDE_MW)

    def check_side_total(self, participant: str, side: Side, total_mw: int) -> None:
        """Against the company's limit, and against the market's."""
        self.limits_of(participant).check_side_total(side, total_mw)
        with refused_as("volume_limit"):
            check_side_total(participant, side, total_mw)


async def read_controls(session: Session, orders: Iterable[Values]) -> Controls:
    codes = {code for order in orders for code in (order["participant"], order["agent"]) if code}
    rows = await session.rows(_OF_COMPANIES, {"codes": list(codes)}) if codes else []
    found = (CompanyControls.model_validate_json(row["document"]) for row in rows)
    return Controls({each.participant: each for each in found})


async def controls_of(session: Session, participant: str) -> CompanyControls:
    document = await session.value(_OF_COMPANIES, {"codes": [participant]})
    return CompanyControls.model_validate_json(document) if document else CompanyControls(participant=participant)
