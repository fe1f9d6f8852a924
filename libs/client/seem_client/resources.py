"""A method for each route. `make client` writes this file from the OpenAPI document."""

import datetime as dt
from collections.abc import Sequence
from typing import Generic, Literal, Unpack

from seem_client import inputs, models
from seem_client.base import Page
from seem_client.calls import (
    AnySender,
    Call,
    File,
    Resource,
    as_bytes,
    as_json,
    key_or_new,
    listing,
    operation,
    segment,
)


class Account(Resource[AnySender]):
    @operation
    def get(self) -> Call[models.Identity]:
        """`GET /me`. Who you are, and whom you act for."""
        return Call("GET", "/me", models.Identity)


class Clock(Resource[AnySender]):
    @operation
    def get(self) -> Call[models.ClockReading]:
        """`GET /clock`. Market time, which decides every gate."""
        return Call("GET", "/clock", models.ClockReading)


class Halts(Resource[AnySender]):
    @listing
    def list(self, *, page_size: int | None = None) -> Call[Page[models.Halt]]:
        """`GET /halts`."""
        return Call("GET", "/halts", Page[models.Halt], query={"limit": page_size})


class Intervals(Resource[AnySender]):
    @listing
    def list(self, *, page_size: int | None = None, day: dt.date | None = None) -> Call[Page[models.IntervalRecord]]:
        """`GET /intervals`. The 92, 96 or 100 intervals of a market day, less any from before this market began."""
        return Call("GET", "/intervals", Page[models.IntervalRecord], query={"limit": page_size, "day": day})

    @operation
    def get(self, interval_start: dt.datetime) -> Call[models.IntervalRecord]:
        """`GET /intervals/{interval_start}`."""
        return Call("GET", f"/intervals/{segment(interval_start)}", models.IntervalRecord)

    @operation
    def parameters(self, *, interval_start: dt.datetime | None = None) -> Call[models.Parameters]:
        """`GET /parameters`. What the engine clears an interval with. By default, the first open one."""
        return Call("GET", "/parameters", models.Parameters, query={"interval_start": interval_start})


class Network(Resource[AnySender]):
    @operation
    def get(self, *, version: int | None = None, interval_start: dt.datetime | None = None) -> Call[models.MapVersion]:
        """`GET /network`. The newest version of the map, or the one named, or the one that an interval clears on."""
        return Call("GET", "/network", models.MapVersion, query={"version": version, "interval_start": interval_start})

    @listing
    def versions(self, *, page_size: int | None = None) -> Call[Page[models.MapSummary]]:
        """`GET /network/versions`."""
        return Call("GET", "/network/versions", Page[models.MapSummary], query={"limit": page_size})

    @listing
    def providers(
        self, *, version: int | None = None, interval_start: dt.datetime | None = None
    ) -> Call[Page[models.Provider]]:
        """`GET /network/providers`. The providers on a map, each with its ATC option."""
        return Call(
            "GET",
            "/network/providers",
            Page[models.Provider],
            query={"version": version, "interval_start": interval_start},
        )

    @operation
    def choose_option(
        self,
        provider: str,
        *,
        effective_from: dt.datetime | None = None,
        dry_run: bool | None = None,
        **body: Unpack[inputs.OptionChoice],
    ) -> Call[models.MapChanges]:
        """`PUT /network/providers/{provider}`. Option 2 groups the provider's segments into interfaces, and option 1
        removes them. Each makes a new version."""
        return Call(
            "PUT",
            f"/network/providers/{segment(provider)}",
            models.MapChanges,
            query={"effective_from": effective_from, "dry_run": dry_run},
            content=as_json(body),
        )

    @listing
    def paths(
        self, *, page_size: int | None = None, source: str, sink: str, interval_start: dt.datetime | None = None
    ) -> Call[Page[models.ContractPath]]:
        """`GET /paths`. Every path from a source to a sink, whatever its ATC: the cheapest first, and then the
        shortest."""
        return Call(
            "GET",
            "/paths",
            Page[models.ContractPath],
            query={"limit": page_size, "source": source, "sink": sink, "interval_start": interval_start},
        )


class Participants(Resource[AnySender]):
    @listing
    def list(self, *, page_size: int | None = None) -> Call[Page[models.FullRegistration | models.Registration]]:
        """`GET /participants`."""
        return Call(
            "GET", "/participants", Page[models.FullRegistration | models.Registration], query={"limit": page_size}
        )

    @operation
    def get(self, code: str) -> Call[models.FullRegistration | models.Registration]:
        """`GET /participants/{code}`."""
        return Call("GET", f"/participants/{segment(code)}", models.FullRegistration | models.Registration)


class Orders(Resource[AnySender]):
    @operation
    def submit(
        self, *, idempotency_key: str | None = None, dry_run: bool | None = None, **body: Unpack[inputs.NewOrder]
    ) -> Call[models.AcceptedOrder]:
        """`POST /orders`. Submit a bid or an offer. Once this answers 201, the order is stored and will be in its
        interval's case."""
        return Call(
            "POST",
            "/orders",
            models.AcceptedOrder,
            idempotency_key=key_or_new(idempotency_key),
            query={"dry_run": dry_run},
            content=as_json(body),
        )

    @operation
    def submit_batch(
        self, *, idempotency_key: str | None = None, dry_run: bool | None = None, **body: Unpack[inputs.NewOrders]
    ) -> Call[models.BatchResult]:
        """`POST /orders/batches`. Submit up to 10,000 orders. Each is accepted or refused by itself, unless
        `all_or_none` is set."""
        return Call(
            "POST",
            "/orders/batches",
            models.BatchResult,
            idempotency_key=key_or_new(idempotency_key),
            query={"dry_run": dry_run},
            content=as_json(body),
        )

    @operation
    def submit_range(
        self, *, idempotency_key: str | None = None, dry_run: bool | None = None, **body: Unpack[inputs.NewRange]
    ) -> Call[models.AcceptedOrders]:
        """`POST /orders/ranges`. Submit one order in every interval of a range, or in none. Each clears by itself."""
        return Call(
            "POST",
            "/orders/ranges",
            models.AcceptedOrders,
            idempotency_key=key_or_new(idempotency_key),
            query={"dry_run": dry_run},
            content=as_json(body),
        )

    @operation
    def submit_draft(
        self,
        order_id: str,
        *,
        version: int | None = None,
        idempotency_key: str | None = None,
        dry_run: bool | None = None,
    ) -> Call[models.AcceptedOrder]:
        """`POST /orders/{order_id}/submit`. Put a draft on the book. Submitting it again changes nothing."""
        return Call(
            "POST",
            f"/orders/{segment(order_id)}/submit",
            models.AcceptedOrder,
            idempotency_key=key_or_new(idempotency_key),
            query={"version": version, "dry_run": dry_run},
        )

    @listing
    def list(
        self,
        *,
        page_size: int | None = None,
        participant: str | None = None,
        interval_start: dt.datetime | None = None,
        starts_from: dt.datetime | None = None,
        starts_before: dt.datetime | None = None,
        status: Literal[
            "draft", "submitted", "cancelled", "unsubmitted", "cleared", "partly_cleared", "uncleared", "error"
        ]
        | None = None,
        side: Literal["offer", "bid"] | None = None,
        location: str | None = None,
        book: str | None = None,
        strategy: str | None = None,
        trader: str | None = None,
        client_order_id: str | None = None,
        newest_first: bool | None = None,
    ) -> Call[Page[models.OrderRecord]]:
        """`GET /orders`. Orders by interval, then by the time that they were submitted. An agent also sees its
        principals'."""
        return Call(
            "GET",
            "/orders",
            Page[models.OrderRecord],
            query={
                "limit": page_size,
                "participant": participant,
                "interval_start": interval_start,
                "starts_from": starts_from,
                "starts_before": starts_before,
                "status": status,
                "side": side,
                "location": location,
                "book": book,
                "strategy": strategy,
                "trader": trader,
                "client_order_id": client_order_id,
                "newest_first": newest_first,
            },
        )

    @operation
    def get(self, order_id: str) -> Call[models.OrderRecord]:
        """`GET /orders/{order_id}`."""
        return Call("GET", f"/orders/{segment(order_id)}", models.OrderRecord)

    @operation
    def change(
        self,
        order_id: str,
        *,
        idempotency_key: str | None = None,
        dry_run: bool | None = None,
        **body: Unpack[inputs.OrderChange],
    ) -> Call[models.AcceptedOrder]:
        """`PATCH /orders/{order_id}`. Change an order or a draft before its gate. Its side and its interval are
        fixed."""
        return Call(
            "PATCH",
            f"/orders/{segment(order_id)}",
            models.AcceptedOrder,
            idempotency_key=key_or_new(idempotency_key),
            query={"dry_run": dry_run},
            content=as_json(body),
        )

    @operation
    def cancel(
        self, order_id: str, *, version: int | None = None, idempotency_key: str | None = None
    ) -> Call[models.OrderRecord]:
        """`DELETE /orders/{order_id}`. Cancel an order before its gate. Cancelling it again changes nothing."""
        return Call(
            "DELETE",
            f"/orders/{segment(order_id)}",
            models.OrderRecord,
            idempotency_key=key_or_new(idempotency_key),
            query={"version": version},
        )

    @operation
    def cancel_matching(
        self,
        *,
        participant: str | None = None,
        interval_start: dt.datetime | None = None,
        starts_from: dt.datetime | None = None,
        starts_before: dt.datetime | None = None,
        status: Literal[
            "draft", "submitted", "cancelled", "unsubmitted", "cleared", "partly_cleared", "uncleared", "error"
        ]
        | None = None,
        side: Literal["offer", "bid"] | None = None,
        location: str | None = None,
        book: str | None = None,
        strategy: str | None = None,
        trader: str | None = None,
        client_order_id: str | None = None,
        all: bool | None = None,
        idempotency_key: str | None = None,
    ) -> Call[models.Cancelled]:
        """`DELETE /orders`. Cancel one participant's drafts and orders that match the filter, where the gate is
        still open."""
        return Call(
            "DELETE",
            "/orders",
            models.Cancelled,
            idempotency_key=key_or_new(idempotency_key),
            query={
                "participant": participant,
                "interval_start": interval_start,
                "starts_from": starts_from,
                "starts_before": starts_before,
                "status": status,
                "side": side,
                "location": location,
                "book": book,
                "strategy": strategy,
                "trader": trader,
                "client_order_id": client_order_id,
                "all": all,
            },
        )

    @listing
    def history(self, order_id: str, *, page_size: int | None = None) -> Call[Page[models.OrderRecord]]:
        """`GET /orders/{order_id}/history`. Every version, oldest first. The last is the order as it stands."""
        return Call("GET", f"/orders/{segment(order_id)}/history", Page[models.OrderRecord], query={"limit": page_size})

    @operation
    def receipt(self, order_id: str) -> Call[models.Receipt]:
        """`GET /orders/{order_id}/receipt`. The proof that this order, with these terms, was in the solve. `seem
        verify --receipt` checks it."""
        return Call("GET", f"/orders/{segment(order_id)}/receipt", models.Receipt)

    @operation
    def upload(
        self,
        file: File,
        *,
        dry_run: bool | None = None,
        sheet: str | None = None,
        ignore: Sequence[str] | None = None,
        participant: str | None = None,
        mode: Literal["add", "replace"] | None = None,
        idempotency_key: str | None = None,
    ) -> Call[models.Uploaded]:
        """`POST /orders/uploads`. Submit, change and cancel the orders in a CSV or xlsx file. A dry run makes the
        same checks."""
        return Call(
            "POST",
            "/orders/uploads",
            models.Uploaded,
            idempotency_key=key_or_new(idempotency_key),
            query={"dry_run": dry_run, "sheet": sheet, "ignore": ignore, "participant": participant, "mode": mode},
            content=as_bytes(file),
            content_type="application/octet-stream",
        )

    @operation
    def template(self, *, format: Literal["csv", "xlsx"] | None = None, participant: str | None = None) -> Call[bytes]:
        """`GET /orders/uploads/template`. An empty file to fill in. The workbook has drop-down lists, with your own
        locations."""
        return Call("GET", "/orders/uploads/template", bytes, query={"format": format, "participant": participant})

    @operation
    def export(
        self,
        *,
        participant: str | None = None,
        interval_start: dt.datetime | None = None,
        starts_from: dt.datetime | None = None,
        starts_before: dt.datetime | None = None,
        status: Literal[
            "draft", "submitted", "cancelled", "unsubmitted", "cleared", "partly_cleared", "uncleared", "error"
        ]
        | None = None,
        side: Literal["offer", "bid"] | None = None,
        location: str | None = None,
        book: str | None = None,
        strategy: str | None = None,
        trader: str | None = None,
        client_order_id: str | None = None,
        format: Literal["csv", "xlsx"] | None = None,
    ) -> Call[bytes]:
        """`GET /orders/uploads/export`. Your open orders and drafts, as a file to edit and upload again."""
        return Call(
            "GET",
            "/orders/uploads/export",
            bytes,
            query={
                "participant": participant,
                "interval_start": interval_start,
                "starts_from": starts_from,
                "starts_before": starts_before,
                "status": status,
                "side": side,
                "location": location,
                "book": book,
                "strategy": strategy,
                "trader": trader,
                "client_order_id": client_order_id,
                "format": format,
            },
        )


class Profile(Resource[AnySender]):
    @operation
    def get(self, *, participant: str | None = None, interval_start: dt.datetime | None = None) -> Call[models.Profile]:
        """`GET /profile`. The newest profile, or the one that applies to an interval."""
        return Call(
            "GET", "/profile", models.Profile, query={"participant": participant, "interval_start": interval_start}
        )

    @operation
    def set(self, *, idempotency_key: str | None = None, **body: Unpack[inputs.ProfileTerms]) -> Call[models.Profile]:
        """`PUT /profile`. Replace the profile, for every interval whose gate is still open."""
        return Call(
            "PUT", "/profile", models.Profile, idempotency_key=key_or_new(idempotency_key), content=as_json(body)
        )

    @listing
    def history(
        self, *, page_size: int | None = None, participant: str | None = None
    ) -> Call[Page[models.ProfileVersion]]:
        """`GET /profile/history`."""
        return Call(
            "GET",
            "/profile/history",
            Page[models.ProfileVersion],
            query={"limit": page_size, "participant": participant},
        )


class TradingLimits(Resource[AnySender]):
    @operation
    def get(self, *, participant: str | None = None) -> Call[models.CompanyControls]:
        """`GET /trading-limits`. A company's limits, and whether its trading is stopped. An agent's traders can read
        their principal's."""
        return Call("GET", "/trading-limits", models.CompanyControls, query={"participant": participant})


class DeadMansSwitch(Resource[AnySender]):
    @operation
    def get(self) -> Call[models.Switch]:
        """`GET /dead-mans-switch`."""
        return Call("GET", "/dead-mans-switch", models.Switch)

    @operation
    def arm(self, **body: Unpack[inputs.Timeout]) -> Call[models.Switch]:
        """`PUT /dead-mans-switch`. Arm or renew it. If it runs out, the open orders that this account last placed or
        changed are cancelled."""
        return Call("PUT", "/dead-mans-switch", models.Switch, content=as_json(body))

    @operation
    def disarm(self) -> Call[models.Switch]:
        """`DELETE /dead-mans-switch`."""
        return Call("DELETE", "/dead-mans-switch", models.Switch)


class Exchanges(Resource[AnySender]):
    @listing
    def list(
        self,
        *,
        page_size: int | None = None,
        interval_start: dt.datetime | None = None,
        order: str | None = None,
        participant: str | None = None,
    ) -> Call[Page[models.OwnExchange | models.FullExchange]]:
        """`GET /exchanges`. A trader gets its own side of its own exchanges. An overseer gets both sides of all."""
        return Call(
            "GET",
            "/exchanges",
            Page[models.OwnExchange | models.FullExchange],
            query={"limit": page_size, "interval_start": interval_start, "order": order, "participant": participant},
        )

    @listing
    def tags(
        self,
        *,
        page_size: int | None = None,
        interval_start: dt.datetime | None = None,
        since: dt.datetime | None = None,
        until: dt.datetime | None = None,
        participant: str | None = None,
        exchange: str | None = None,
        status: Literal["pending", "executed", "not_executed", "not_submitted"] | None = None,
    ) -> Call[Page[models.TagRecord]]:
        """`GET /tags`. Each exchange's tag and reservations. An exchange is a trade only once it is `executed`."""
        return Call(
            "GET",
            "/tags",
            Page[models.TagRecord],
            query={
                "limit": page_size,
                "interval_start": interval_start,
                "since": since,
                "until": until,
                "participant": participant,
                "exchange": exchange,
                "status": status,
            },
        )

    @listing
    def reservations(
        self,
        *,
        page_size: int | None = None,
        interval_start: dt.datetime | None = None,
        since: dt.datetime | None = None,
        until: dt.datetime | None = None,
        participant: str | None = None,
        provider: str | None = None,
        exchange: str | None = None,
        stranded: bool | None = None,
    ) -> Call[Page[models.ReservationRecord]]:
        """`GET /reservations`. A provider's own, and every leg of a trader's exchanges."""
        return Call(
            "GET",
            "/reservations",
            Page[models.ReservationRecord],
            query={
                "limit": page_size,
                "interval_start": interval_start,
                "since": since,
                "until": until,
                "participant": participant,
                "provider": provider,
                "exchange": exchange,
                "stranded": stranded,
            },
        )


class Atc(Resource[AnySender]):
    @operation
    def post(self, **body: Unpack[inputs.AtcPostings]) -> Call[models.AtcAccepted]:
        """`POST /atc`. Post ATC for whole hours, as a pull from OASIS does. An hour with no value is zero."""
        return Call("POST", "/atc", models.AtcAccepted, content=as_json(body))

    @listing
    def list(
        self,
        *,
        page_size: int | None = None,
        interval_start: dt.datetime | None = None,
        intervals: int | None = None,
        provider: str | None = None,
        id: str | None = None,
    ) -> Call[Page[models.AtcRecord]]:
        """`GET /atc`. The posted, override and final value of each segment and interface, by interval."""
        return Call(
            "GET",
            "/atc",
            Page[models.AtcRecord],
            query={
                "limit": page_size,
                "interval_start": interval_start,
                "intervals": intervals,
                "provider": provider,
                "id": id,
            },
        )

    @operation
    def override(self, **body: Unpack[inputs.AtcOverrides]) -> Call[models.AtcAccepted]:
        """`POST /atc/overrides`. Override ATC for open intervals. An override beats the posted value, whichever came
        first."""
        return Call("POST", "/atc/overrides", models.AtcAccepted, content=as_json(body))

    @operation
    def remove_overrides(self, *, id: str, start: dt.datetime, end: dt.datetime) -> Call[models.AtcAccepted]:
        """`DELETE /atc/overrides`. Go back to the posted value."""
        return Call("DELETE", "/atc/overrides", models.AtcAccepted, query={"id": id, "start": start, "end": end})

    @listing
    def nodes(self, *, page_size: int | None = None) -> Call[Page[models.NodeState]]:
        """`GET /atc/nodes`. Each OASIS node in the connections file, and how its last pull went. A provider sees its
        own."""
        return Call("GET", "/atc/nodes", Page[models.NodeState], query={"limit": page_size})

    @operation
    def receipt(self, interval_start: dt.datetime, *, provider: str | None = None) -> Call[models.Receipt]:
        """`GET /outcomes/{interval_start}/atc-receipt`. The proof that the interval was solved with this ATC and
        these losses of yours."""
        return Call(
            "GET", f"/outcomes/{segment(interval_start)}/atc-receipt", models.Receipt, query={"provider": provider}
        )

    @operation
    def upload(
        self, file: File, *, dry_run: bool | None = None, sheet: str | None = None, ignore: Sequence[str] | None = None
    ) -> Call[models.UploadedOverrides]:
        """`POST /atc/uploads`. Set and clear the overrides in a CSV or xlsx file. A dry run makes the same checks."""
        return Call(
            "POST",
            "/atc/uploads",
            models.UploadedOverrides,
            query={"dry_run": dry_run, "sheet": sheet, "ignore": ignore},
            content=as_bytes(file),
            content_type="application/octet-stream",
        )

    @operation
    def template(self, *, format: Literal["csv", "xlsx"] | None = None, provider: str | None = None) -> Call[bytes]:
        """`GET /atc/uploads/template`. An empty file to fill in. The workbook has a drop-down list of your segments
        and interfaces."""
        return Call("GET", "/atc/uploads/template", bytes, query={"format": format, "provider": provider})

    @operation
    def export(
        self,
        *,
        format: Literal["csv", "xlsx"] | None = None,
        provider: str | None = None,
        days: int | None = None,
        id: str | None = None,
    ) -> Call[bytes]:
        """`GET /atc/uploads/export`. Your posted values and overrides for the open intervals, as a file in which to
        edit the overrides."""
        return Call(
            "GET", "/atc/uploads/export", bytes, query={"format": format, "provider": provider, "days": days, "id": id}
        )


class Losses(Resource[AnySender]):
    @operation
    def post(self, **body: Unpack[inputs.NewLosses]) -> Call[models.AcceptedLosses]:
        """`POST /losses`. Post a loss rate, a loss factor, or both. They are due 15 minutes before their hour."""
        return Call("POST", "/losses", models.AcceptedLosses, content=as_json(body))

    @operation
    def post_batch(self, **body: Unpack[inputs.LossesBatch]) -> Call[models.AcceptedLossesBatch]:
        """`POST /losses/batches`. Store several postings of one provider, or none of them."""
        return Call("POST", "/losses/batches", models.AcceptedLossesBatch, content=as_json(body))

    @listing
    def list(self, *, page_size: int | None = None, provider: str | None = None) -> Call[Page[models.LossesRecord]]:
        """`GET /losses`. Every posting, by provider and then in the order posted."""
        return Call("GET", "/losses", Page[models.LossesRecord], query={"limit": page_size, "provider": provider})

    @listing
    def in_force(
        self, *, page_size: int | None = None, provider: str | None = None, interval_start: dt.datetime | None = None
    ) -> Call[Page[models.LossesInForce]]:
        """`GET /losses/in-force`. The postings that an interval clears on."""
        return Call(
            "GET",
            "/losses/in-force",
            Page[models.LossesInForce],
            query={"limit": page_size, "provider": provider, "interval_start": interval_start},
        )

    @operation
    def withdraw(self, version: int, *, provider: str | None = None) -> Call[models.AcceptedLosses]:
        """`DELETE /losses/{version}`. Withdraw a posting before the gate of its first interval. It stays in the
        list, marked."""
        return Call("DELETE", f"/losses/{segment(version)}", models.AcceptedLosses, query={"provider": provider})

    @operation
    def upload(
        self,
        file: File,
        *,
        dry_run: bool | None = None,
        sheet: str | None = None,
        ignore: Sequence[str] | None = None,
        provider: str | None = None,
    ) -> Call[models.UploadedLosses]:
        """`POST /losses/uploads`. Post the rates and factors in a CSV or xlsx file. A dry run makes the same checks."""
        return Call(
            "POST",
            "/losses/uploads",
            models.UploadedLosses,
            query={"dry_run": dry_run, "sheet": sheet, "ignore": ignore, "provider": provider},
            content=as_bytes(file),
            content_type="application/octet-stream",
        )

    @operation
    def template(self, *, format: Literal["csv", "xlsx"] | None = None, provider: str | None = None) -> Call[bytes]:
        """`GET /losses/uploads/template`. An empty file to fill in."""
        return Call("GET", "/losses/uploads/template", bytes, query={"format": format, "provider": provider})

    @operation
    def export(self, *, format: Literal["csv", "xlsx"] | None = None, provider: str | None = None) -> Call[bytes]:
        """`GET /losses/uploads/export`. Your postings that are still to begin, as a file to edit and upload again."""
        return Call("GET", "/losses/uploads/export", bytes, query={"format": format, "provider": provider})


class Auctions(Resource[AnySender]):
    @listing
    def list(
        self,
        *,
        page_size: int | None = None,
        status: Literal["scheduled", "open", "closed", "decided"] | None = None,
        kind: Literal["day_ahead", "hour_ahead"] | None = None,
        product: Literal["firm_ld", "recallable", "non_firm"] | None = None,
        closes_after: dt.datetime | None = None,
        closes_by: dt.datetime | None = None,
    ) -> Call[Page[models.AuctionState]]:
        """`GET /auctions`. In the order in which they clear. `?status=open` gives those that take orders now."""
        return Call(
            "GET",
            "/auctions",
            Page[models.AuctionState],
            query={
                "limit": page_size,
                "status": status,
                "kind": kind,
                "product": product,
                "closes_after": closes_after,
                "closes_by": closes_by,
            },
        )

    @operation
    def get(self, auction: str) -> Call[models.AuctionState]:
        """`GET /auctions/{auction}`."""
        return Call("GET", f"/auctions/{segment(auction)}", models.AuctionState)

    @listing
    def calendar(
        self, *, page_size: int | None = None, first_day: dt.date | None = None, last_day: dt.date | None = None
    ) -> Call[Page[models.CalendarDay]]:
        """`GET /auction-calendar`."""
        return Call(
            "GET",
            "/auction-calendar",
            Page[models.CalendarDay],
            query={"limit": page_size, "first_day": first_day, "last_day": last_day},
        )

    @listing
    def participants(self, *, page_size: int | None = None) -> Call[Page[models.AuctionParticipantChanged]]:
        """`GET /auction-participants`. A trader sees its own registration and its principals'. The list of names is
        public, among the reports."""
        return Call("GET", "/auction-participants", Page[models.AuctionParticipantChanged], query={"limit": page_size})

    @operation
    def inquire(self, **body: Unpack[inputs.NewAuctionInquiry]) -> Call[models.AuctionInquiry]:
        """`POST /auction-inquiries`. Put a question or a complaint to the auction's monitor."""
        return Call("POST", "/auction-inquiries", models.AuctionInquiry, content=as_json(body))

    @listing
    def inquiries(
        self, *, page_size: int | None = None, status: Literal["open", "closed"] | None = None
    ) -> Call[Page[models.AuctionInquiry]]:
        """`GET /auction-inquiries`. Oldest first. The monitor sees them all, and anyone else those that it raised."""
        return Call(
            "GET", "/auction-inquiries", Page[models.AuctionInquiry], query={"limit": page_size, "status": status}
        )


class AuctionOrders(Resource[AnySender]):
    @operation
    def submit(
        self, *, idempotency_key: str | None = None, dry_run: bool | None = None, **body: Unpack[inputs.NewAuctionOrder]
    ) -> Call[models.AcceptedAuctionOrder]:
        """`POST /auction-orders`. Submit a bid or an offer. Once this answers 201, the order is stored and will be
        in its auction."""
        return Call(
            "POST",
            "/auction-orders",
            models.AcceptedAuctionOrder,
            idempotency_key=key_or_new(idempotency_key),
            query={"dry_run": dry_run},
            content=as_json(body),
        )

    @listing
    def list(
        self,
        *,
        page_size: int | None = None,
        auction: str | None = None,
        participant: str | None = None,
        side: Literal["offer", "bid"] | None = None,
        status: Literal["submitted", "withdrawn", "awarded", "partly_awarded", "not_awarded"] | None = None,
        client_order_id: str | None = None,
        closes_after: dt.datetime | None = None,
    ) -> Call[Page[models.AuctionOrder]]:
        """`GET /auction-orders`. By the close of their auctions. After it, each block shows its award, or why it got
        nothing."""
        return Call(
            "GET",
            "/auction-orders",
            Page[models.AuctionOrder],
            query={
                "limit": page_size,
                "auction": auction,
                "participant": participant,
                "side": side,
                "status": status,
                "client_order_id": client_order_id,
                "closes_after": closes_after,
            },
        )

    @operation
    def get(self, order_id: str) -> Call[models.AuctionOrder]:
        """`GET /auction-orders/{order_id}`."""
        return Call("GET", f"/auction-orders/{segment(order_id)}", models.AuctionOrder)

    @operation
    def change(
        self,
        order_id: str,
        *,
        idempotency_key: str | None = None,
        dry_run: bool | None = None,
        **body: Unpack[inputs.AuctionOrderChange],
    ) -> Call[models.AcceptedAuctionOrder]:
        """`PATCH /auction-orders/{order_id}`. Change an order inside its bid period. A new or changed block goes
        behind others at its price."""
        return Call(
            "PATCH",
            f"/auction-orders/{segment(order_id)}",
            models.AcceptedAuctionOrder,
            idempotency_key=key_or_new(idempotency_key),
            query={"dry_run": dry_run},
            content=as_json(body),
        )

    @operation
    def withdraw(
        self, order_id: str, *, version: int | None = None, idempotency_key: str | None = None
    ) -> Call[models.AuctionOrder]:
        """`DELETE /auction-orders/{order_id}`. Withdraw an order inside its bid period. Withdrawing it again changes
        nothing."""
        return Call(
            "DELETE",
            f"/auction-orders/{segment(order_id)}",
            models.AuctionOrder,
            idempotency_key=key_or_new(idempotency_key),
            query={"version": version},
        )

    @listing
    def history(self, order_id: str, *, page_size: int | None = None) -> Call[Page[models.AuctionOrder]]:
        """`GET /auction-orders/{order_id}/history`. Every version, oldest first. After the close, the last shows
        each block's award, or why it got nothing."""
        return Call(
            "GET", f"/auction-orders/{segment(order_id)}/history", Page[models.AuctionOrder], query={"limit": page_size}
        )

    @operation
    def upload(
        self,
        file: File,
        *,
        dry_run: bool | None = None,
        sheet: str | None = None,
        ignore: Sequence[str] | None = None,
        participant: str | None = None,
        mode: Literal["add", "replace"] | None = None,
        idempotency_key: str | None = None,
    ) -> Call[models.UploadedAuctionOrders]:
        """`POST /auction-orders/uploads`. Submit, change and withdraw the orders in a CSV or xlsx file. A dry run
        makes the same checks."""
        return Call(
            "POST",
            "/auction-orders/uploads",
            models.UploadedAuctionOrders,
            idempotency_key=key_or_new(idempotency_key),
            query={"dry_run": dry_run, "sheet": sheet, "ignore": ignore, "participant": participant, "mode": mode},
            content=as_bytes(file),
            content_type="application/octet-stream",
        )

    @operation
    def template(self, *, format: Literal["csv", "xlsx"] | None = None, participant: str | None = None) -> Call[bytes]:
        """`GET /auction-orders/uploads/template`. An empty file to fill in. The workbook has drop-down lists, with
        the auctions that are open."""
        return Call(
            "GET", "/auction-orders/uploads/template", bytes, query={"format": format, "participant": participant}
        )

    @operation
    def export(self, *, format: Literal["csv", "xlsx"] | None = None, participant: str | None = None) -> Call[bytes]:
        """`GET /auction-orders/uploads/export`. Your orders in the auctions that are open, as a file to edit and
        upload again."""
        return Call(
            "GET", "/auction-orders/uploads/export", bytes, query={"format": format, "participant": participant}
        )


class CreditLimits(Resource[AnySender]):
    @listing
    def list(
        self, *, page_size: int | None = None, participant: str | None = None, buyer: str | None = None
    ) -> Call[Page[models.CreditLimit]]:
        """`GET /credit-limits`. The limits that a seller has set, with what is used of each. No buyer sees a limit
        on itself."""
        return Call(
            "GET",
            "/credit-limits",
            Page[models.CreditLimit],
            query={"limit": page_size, "participant": participant, "buyer": buyer},
        )

    @operation
    def set(self, buyer: str, **body: Unpack[inputs.NewCreditLimit]) -> Call[models.CreditLimit]:
        """`PUT /credit-limits/{buyer}`. Make a bidder eligible, or change its limit. This applies to every auction
        that has not yet closed."""
        return Call("PUT", f"/credit-limits/{segment(buyer)}", models.CreditLimit, content=as_json(body))

    @operation
    def remove(self, buyer: str, *, participant: str | None = None) -> Call[models.CreditLimit]:
        """`DELETE /credit-limits/{buyer}`. Sell no more to a bidder. What it has used stays used, should it get a
        limit again."""
        return Call(
            "DELETE", f"/credit-limits/{segment(buyer)}", models.CreditLimit, query={"participant": participant}
        )

    @listing
    def history(
        self, *, page_size: int | None = None, participant: str | None = None, buyer: str | None = None
    ) -> Call[Page[models.LimitChange]]:
        """`GET /credit-limits/history`."""
        return Call(
            "GET",
            "/credit-limits/history",
            Page[models.LimitChange],
            query={"limit": page_size, "participant": participant, "buyer": buyer},
        )

    @listing
    def uses(
        self,
        *,
        page_size: int | None = None,
        participant: str | None = None,
        buyer: str | None = None,
        auction: str | None = None,
        settled: bool | None = None,
    ) -> Call[Page[models.CreditUse]]:
        """`GET /credit-limits/uses`. A seller's awards, with the credit that each uses. `?settled=false` gives those
        that still use it."""
        return Call(
            "GET",
            "/credit-limits/uses",
            Page[models.CreditUse],
            query={
                "limit": page_size,
                "participant": participant,
                "buyer": buyer,
                "auction": auction,
                "settled": settled,
            },
        )

    @operation
    def release(
        self, *, idempotency_key: str | None = None, **body: Unpack[inputs.Release]
    ) -> Call[Page[models.CreditUse]]:
        """`POST /credit-limits/releases`. Mark awards settled, which frees their credit for auctions that close
        later. Doing so again changes nothing."""
        return Call(
            "POST",
            "/credit-limits/releases",
            Page[models.CreditUse],
            idempotency_key=key_or_new(idempotency_key),
            content=as_json(body),
        )

    @operation
    def upload(
        self,
        file: File,
        *,
        dry_run: bool | None = None,
        sheet: str | None = None,
        ignore: Sequence[str] | None = None,
        participant: str | None = None,
        idempotency_key: str | None = None,
    ) -> Call[models.UploadedLimits]:
        """`POST /credit-limits/uploads`. Set the limits in a CSV or xlsx file. Those for other bidders stay as they
        are."""
        return Call(
            "POST",
            "/credit-limits/uploads",
            models.UploadedLimits,
            idempotency_key=key_or_new(idempotency_key),
            query={"dry_run": dry_run, "sheet": sheet, "ignore": ignore, "participant": participant},
            content=as_bytes(file),
            content_type="application/octet-stream",
        )

    @operation
    def template(self, *, format: Literal["csv", "xlsx"] | None = None, participant: str | None = None) -> Call[bytes]:
        """`GET /credit-limits/uploads/template`. An empty file to fill in. The workbook has a drop-down list of the
        registered bidders."""
        return Call(
            "GET", "/credit-limits/uploads/template", bytes, query={"format": format, "participant": participant}
        )

    @operation
    def export(self, *, format: Literal["csv", "xlsx"] | None = None, participant: str | None = None) -> Call[bytes]:
        """`GET /credit-limits/uploads/export`. The limits that you have set, as a file to edit and upload again."""
        return Call("GET", "/credit-limits/uploads/export", bytes, query={"format": format, "participant": participant})


class Awards(Resource[AnySender]):
    @listing
    def list(
        self,
        *,
        page_size: int | None = None,
        auction: str | None = None,
        product: Literal["firm_ld", "recallable", "non_firm"] | None = None,
        participant: str | None = None,
        delivery_from: dt.datetime | None = None,
        delivery_before: dt.datetime | None = None,
    ) -> Call[Page[models.FullAward | models.OwnAward]]:
        """`GET /awards`. By the start of delivery."""
        return Call(
            "GET",
            "/awards",
            Page[models.FullAward | models.OwnAward],
            query={
                "limit": page_size,
                "auction": auction,
                "product": product,
                "participant": participant,
                "delivery_from": delivery_from,
                "delivery_before": delivery_before,
            },
        )

    @operation
    def get(self, award_id: str) -> Call[models.AwardDetails]:
        """`GET /awards/{award_id}`."""
        return Call("GET", f"/awards/{segment(award_id)}", models.AwardDetails)

    @operation
    def report_curtailment(
        self, award_id: str, *, idempotency_key: str | None = None, **body: Unpack[inputs.NewAdjustment]
    ) -> Call[models.AwardAdjusted]:
        """`POST /awards/{award_id}/curtailments`. The seller curtails Recallable energy, or interrupts hour-ahead
        energy, without liability."""
        return Call(
            "POST",
            f"/awards/{segment(award_id)}/curtailments",
            models.AwardAdjusted,
            idempotency_key=key_or_new(idempotency_key),
            content=as_json(body),
        )

    @operation
    def report_failure(
        self, award_id: str, *, idempotency_key: str | None = None, **body: Unpack[inputs.NewAdjustment]
    ) -> Call[models.AwardAdjusted]:
        """`POST /awards/{award_id}/failures`. The buyer failed to take Recallable or hour-ahead energy. The seller
        buys it back at 90% of the price."""
        return Call(
            "POST",
            f"/awards/{segment(award_id)}/failures",
            models.AwardAdjusted,
            idempotency_key=key_or_new(idempotency_key),
            content=as_json(body),
        )

    @operation
    def withdraw_adjustment(self, award_id: str, adjustment_id: str) -> Call[models.AwardAdjusted]:
        """`DELETE /awards/{award_id}/adjustments/{adjustment_id}`. Take back a curtailment or a failure that was
        recorded in error. It stays on the record, marked."""
        return Call("DELETE", f"/awards/{segment(award_id)}/adjustments/{segment(adjustment_id)}", models.AwardAdjusted)


class AuctionCharges(Resource[AnySender]):
    @listing
    def invoices(
        self,
        *,
        page_size: int | None = None,
        participant: str | None = None,
        month: str | None = None,
        paid: bool | None = None,
    ) -> Call[Page[models.Invoice]]:
        """`GET /auction-charges/invoices`."""
        return Call(
            "GET",
            "/auction-charges/invoices",
            Page[models.Invoice],
            query={"limit": page_size, "participant": participant, "month": month, "paid": paid},
        )

    @listing
    def statements(self, *, page_size: int | None = None) -> Call[Page[models.ChargeStatementPosted]]:
        """`GET /auction-charges/statements`. With the refunds that you may see."""
        return Call(
            "GET", "/auction-charges/statements", Page[models.ChargeStatementPosted], query={"limit": page_size}
        )

    @listing
    def interest_rates(self, *, page_size: int | None = None) -> Call[Page[models.InterestRate]]:
        """`GET /auction-charges/interest-rates`."""
        return Call("GET", "/auction-charges/interest-rates", Page[models.InterestRate], query={"limit": page_size})


class Reports(Resource[AnySender]):
    @listing
    def list(self) -> Call[Page[models.ReportInfo]]:
        """`GET /reports`. The reports that you may read, public ones included, with their columns and filters."""
        return Call("GET", "/reports", Page[models.ReportInfo])

    @operation
    def page(
        self,
        name: str,
        *,
        columns: str | None = None,
        filter: Sequence[str] | None = None,
        sort: str | None = None,
        group_by: str | None = None,
        pivot: str | None = None,
        limit: int | None = None,
        cursor: str | None = None,
        from_: dt.date | None = None,
        to: dt.date | None = None,
        date: dt.date | None = None,
        month: str | None = None,
        revision: int | None = None,
        participant: str | None = None,
        provider: str | None = None,
        view: str | None = None,
    ) -> Call[models.ReportPage]:
        """`GET /reports/{name}`. With no range: today, this month, or the latest posting."""
        return Call(
            "GET",
            f"/reports/{segment(name)}",
            models.ReportPage,
            query={
                "columns": columns,
                "filter": filter,
                "sort": sort,
                "group_by": group_by,
                "pivot": pivot,
                "limit": limit,
                "cursor": cursor,
                "from": from_,
                "to": to,
                "date": date,
                "month": month,
                "revision": revision,
                "participant": participant,
                "provider": provider,
                "view": view,
            },
        )

    @listing
    def postings(
        self,
        name: str,
        *,
        page_size: int | None = None,
        from_: dt.date | None = None,
        to: dt.date | None = None,
        date: dt.date | None = None,
        month: str | None = None,
    ) -> Call[Page[models.Posting]]:
        """`GET /reports/{name}/postings`. Every revision of every period, oldest first."""
        return Call(
            "GET",
            f"/reports/{segment(name)}/postings",
            Page[models.Posting],
            query={"limit": page_size, "from": from_, "to": to, "date": date, "month": month},
        )

    @listing
    def views(self, name: str, *, page_size: int | None = None) -> Call[Page[models.View]]:
        """`GET /reports/{name}/views`. Your own saved views of a report."""
        return Call("GET", f"/reports/{segment(name)}/views", Page[models.View], query={"limit": page_size})

    @operation
    def save_view(self, name: str, view: str, **body: Unpack[inputs.Layout]) -> Call[models.View]:
        """`PUT /reports/{name}/views/{view}`."""
        return Call("PUT", f"/reports/{segment(name)}/views/{segment(view)}", models.View, content=as_json(body))

    @operation
    def delete_view(self, name: str, view: str) -> Call[models.View]:
        """`DELETE /reports/{name}/views/{view}`."""
        return Call("DELETE", f"/reports/{segment(name)}/views/{segment(view)}", models.View)


class Exports(Resource[AnySender]):
    @operation
    def start(self, name: str, **body: Unpack[inputs.NewExport]) -> Call[models.Export]:
        """`POST /reports/{name}/exports`. Make a file in the background. Read the export until it is `done` or
        `failed`."""
        return Call("POST", f"/reports/{segment(name)}/exports", models.Export, content=as_json(body))

    @listing
    def list(self, name: str, *, page_size: int | None = None) -> Call[Page[models.Export]]:
        """`GET /reports/{name}/exports`. Your own exports of a report, oldest first."""
        return Call("GET", f"/reports/{segment(name)}/exports", Page[models.Export], query={"limit": page_size})

    @operation
    def get(self, name: str, export_id: str) -> Call[models.Export]:
        """`GET /reports/{name}/exports/{export_id}`."""
        return Call("GET", f"/reports/{segment(name)}/exports/{segment(export_id)}", models.Export)

    @operation
    def download(self, name: str, export_id: str) -> Call[bytes]:
        """`GET /reports/{name}/exports/{export_id}/file`."""
        return Call("GET", f"/reports/{segment(name)}/exports/{segment(export_id)}/file", bytes)

    @operation
    def delete(self, name: str, export_id: str) -> Call[models.Export]:
        """`DELETE /reports/{name}/exports/{export_id}`. One that is still being made is stopped."""
        return Call("DELETE", f"/reports/{segment(name)}/exports/{segment(export_id)}", models.Export)


class Audit(Resource[AnySender]):
    @operation
    def inquire(self, **body: Unpack[inputs.NewInquiry]) -> Call[models.Entry]:
        """`POST /audit/register`. Put a question or a complaint to the auditor. Nothing of it is posted until the
        auditor says so."""
        return Call("POST", "/audit/register", models.Entry, content=as_json(body))

    @listing
    def register(
        self,
        *,
        page_size: int | None = None,
        kind: Literal["question", "complaint"] | None = None,
        status: Literal["open", "closed"] | None = None,
        entity: str | None = None,
    ) -> Call[Page[models.Entry]]:
        """`GET /audit/register`. Oldest first, with their due dates. An entity's staff see those that they raised,
        as far as is posted."""
        return Call(
            "GET",
            "/audit/register",
            Page[models.Entry],
            query={"limit": page_size, "kind": kind, "status": status, "entity": entity},
        )

    @listing
    def postings(self, *, page_size: int | None = None) -> Call[Page[models.PostedInquiry]]:
        """`GET /audit/postings`. The public postings, and the confidential ones if you may read those."""
        return Call("GET", "/audit/postings", Page[models.PostedInquiry], query={"limit": page_size})

    @listing
    def reports(self, *, page_size: int | None = None) -> Call[Page[models.WrittenReport]]:
        """`GET /audit/reports`. Oldest first: the public ones, and the confidential ones if you may read those."""
        return Call("GET", "/audit/reports", Page[models.WrittenReport], query={"limit": page_size})

    @operation
    def document(self, report_id: int, number: int) -> Call[bytes]:
        """`GET /audit/reports/{report_id}/documents/{number}`."""
        return Call("GET", f"/audit/reports/{segment(report_id)}/documents/{segment(number)}", bytes)


class Webhooks(Resource[AnySender]):
    @operation
    def create(self, **body: Unpack[inputs.NewWebhook]) -> Call[models.WebhookWithSecret]:
        """`POST /webhooks`. It gets the events from now on. Earlier ones are at `/events`."""
        return Call("POST", "/webhooks", models.WebhookWithSecret, content=as_json(body))

    @listing
    def list(self, *, page_size: int | None = None) -> Call[Page[models.Webhook]]:
        """`GET /webhooks`. Your own, and those that your agents have made for you. A security administrator gets all
        of its company's."""
        return Call("GET", "/webhooks", Page[models.Webhook], query={"limit": page_size})

    @operation
    def get(self, webhook_id: str) -> Call[models.Webhook]:
        """`GET /webhooks/{webhook_id}`."""
        return Call("GET", f"/webhooks/{segment(webhook_id)}", models.Webhook)

    @operation
    def change(self, webhook_id: str, **body: Unpack[inputs.WebhookChange]) -> Call[models.Webhook]:
        """`PATCH /webhooks/{webhook_id}`. Deliveries that are still pending go to the new URL."""
        return Call("PATCH", f"/webhooks/{segment(webhook_id)}", models.Webhook, content=as_json(body))

    @operation
    def delete(self, webhook_id: str) -> Call[models.Webhook]:
        """`DELETE /webhooks/{webhook_id}`. Its delivery log goes with it."""
        return Call("DELETE", f"/webhooks/{segment(webhook_id)}", models.Webhook)

    @operation
    def replace_secret(self, webhook_id: str, *, overlap_s: int | None = None) -> Call[models.WebhookWithSecret]:
        """`POST /webhooks/{webhook_id}/secret`."""
        return Call(
            "POST", f"/webhooks/{segment(webhook_id)}/secret", models.WebhookWithSecret, query={"overlap_s": overlap_s}
        )

    @operation
    def ping(self, webhook_id: str) -> Call[models.Delivery]:
        """`POST /webhooks/{webhook_id}/ping`. Queue a `ping` event for this webhook alone. The delivery log shows
        how it went."""
        return Call("POST", f"/webhooks/{segment(webhook_id)}/ping", models.Delivery)

    @listing
    def deliveries(
        self,
        webhook_id: str,
        *,
        page_size: int | None = None,
        status: Literal["pending", "delivered", "failed"] | None = None,
        event_id: str | None = None,
    ) -> Call[Page[models.Delivery]]:
        """`GET /webhooks/{webhook_id}/deliveries`. The last seven days' deliveries, oldest first, each with its
        attempts."""
        return Call(
            "GET",
            f"/webhooks/{segment(webhook_id)}/deliveries",
            Page[models.Delivery],
            query={"limit": page_size, "status": status, "event_id": event_id},
        )

    @operation
    def redeliver(self, webhook_id: str, number: int) -> Call[models.Delivery]:
        """`POST /webhooks/{webhook_id}/deliveries/{number}/redeliver`. Send it again now, under the same id, with a
        fresh set of retries."""
        return Call("POST", f"/webhooks/{segment(webhook_id)}/deliveries/{segment(number)}/redeliver", models.Delivery)


class Public(Resource[AnySender]):
    @listing
    def chain(
        self,
        *,
        page_size: int | None = None,
        from_sequence: int | None = None,
        interval_start: dt.datetime | None = None,
        newest_first: bool | None = None,
    ) -> Call[Page[models.PublicLink]]:
        """`GET /public/chain`. Every outcome's link, in the order stored. `seem verify --chain` checks a page of
        them."""
        return Call(
            "GET",
            "/public/chain",
            Page[models.PublicLink],
            query={
                "limit": page_size,
                "from_sequence": from_sequence,
                "interval_start": interval_start,
                "newest_first": newest_first,
            },
        )

    @listing
    def signing_keys(self, *, page_size: int | None = None) -> Call[Page[models.PublicKey]]:
        """`GET /public/keys`. Every key that has signed a link or a commitment, oldest first."""
        return Call("GET", "/public/keys", Page[models.PublicKey], query={"limit": page_size})

    @listing
    def seed_commitments(
        self, *, page_size: int | None = None, from_interval: dt.datetime | None = None
    ) -> Call[Page[models.Commitment]]:
        """`GET /public/seed-commitments`. Each is made at least an hour before its interval's gate, and usually a
        day before."""
        return Call(
            "GET",
            "/public/seed-commitments",
            Page[models.Commitment],
            query={"limit": page_size, "from_interval": from_interval},
        )

    @listing
    def members(self, *, page_size: int | None = None) -> Call[Page[models.Member]]:
        """`GET /public/members`."""
        return Call("GET", "/public/members", Page[models.Member], query={"limit": page_size})

    @listing
    def participants(self, *, page_size: int | None = None) -> Call[Page[models.ListedParticipant]]:
        """`GET /public/participants`. Those who have been admitted, as of the next open interval. Applicants and
        former participants are left out."""
        return Call("GET", "/public/participants", Page[models.ListedParticipant], query={"limit": page_size})

    @listing
    def notices(
        self, *, page_size: int | None = None, category: Literal["general", "meeting", "outage", "rules"] | None = None
    ) -> Call[Page[models.PublicNotice]]:
        """`GET /public/notices`. Those in force, newest first."""
        return Call(
            "GET", "/public/notices", Page[models.PublicNotice], query={"limit": page_size, "category": category}
        )

    @operation
    def notice_document(self, notice_id: int, number: int) -> Call[bytes]:
        """`GET /public/notices/{notice_id}/documents/{number}`. It can be fetched until its notice is withdrawn."""
        return Call("GET", f"/public/notices/{segment(notice_id)}/documents/{segment(number)}", bytes)

    @listing
    def auction_participants(self, *, page_size: int | None = None) -> Call[Page[models.ListedAuctionParticipant]]:
        """`GET /public/auction-participants`. Everyone who is registered. It does not say who buys, who sells, who
        took part, or who is suspended."""
        return Call(
            "GET", "/public/auction-participants", Page[models.ListedAuctionParticipant], query={"limit": page_size}
        )

    @operation
    def hourly_auction_prices(self, *, from_: dt.date | None = None, to: dt.date | None = None) -> Call[bytes]:
        """`GET /public/auction-prices/hourly.csv`. A row for each hour-ahead auction that has a price, by its day of
        delivery."""
        return Call("GET", "/public/auction-prices/hourly.csv", bytes, query={"from": from_, "to": to})

    @operation
    def daily_auction_prices(self, *, from_: dt.date | None = None, to: dt.date | None = None) -> Call[bytes]:
        """`GET /public/auction-prices/daily.csv`. A row for each day-ahead auction that has a price, by its day of
        delivery."""
        return Call("GET", "/public/auction-prices/daily.csv", bytes, query={"from": from_, "to": to})

    @listing
    def auction_charge_rates(self) -> Call[Page[models.ChargeRate]]:
        """`GET /public/auction-charges/rates`."""
        return Call("GET", "/public/auction-charges/rates", Page[models.ChargeRate])

    @listing
    def auction_charge_statements(self, *, page_size: int | None = None) -> Call[Page[models.ChargeStatementPosted]]:
        """`GET /public/auction-charges/statements`. Without the refunds, which would tell who took part."""
        return Call(
            "GET", "/public/auction-charges/statements", Page[models.ChargeStatementPosted], query={"limit": page_size}
        )

    @listing
    def audit_postings(self, *, page_size: int | None = None) -> Call[Page[models.PostedInquiry]]:
        """`GET /public/audit/postings`. The questions, complaints and answers that are not confidential."""
        return Call("GET", "/public/audit/postings", Page[models.PostedInquiry], query={"limit": page_size})

    @operation
    def audit_summary_page(self, *, month: str | None = None) -> Call[bytes]:
        """`GET /public/audit/summary.html`. It names no participant, and is there once `audit-monthly` is due. By
        default, the latest such month."""
        return Call("GET", "/public/audit/summary.html", bytes, query={"month": month})

    @listing
    def audit_reports(self, *, page_size: int | None = None) -> Call[Page[models.WrittenReport]]:
        """`GET /public/audit/reports`."""
        return Call("GET", "/public/audit/reports", Page[models.WrittenReport], query={"limit": page_size})

    @operation
    def audit_document(self, report_id: int, number: int) -> Call[bytes]:
        """`GET /public/audit/reports/{report_id}/documents/{number}`."""
        return Call("GET", f"/public/audit/reports/{segment(report_id)}/documents/{segment(number)}", bytes)


class PublicReports(Resource[AnySender]):
    @listing
    def list(self) -> Call[Page[models.ReportInfo]]:
        """`GET /public/reports`."""
        return Call("GET", "/public/reports", Page[models.ReportInfo])

    @operation
    def page(
        self,
        name: str,
        *,
        columns: str | None = None,
        filter: Sequence[str] | None = None,
        sort: str | None = None,
        group_by: str | None = None,
        pivot: str | None = None,
        limit: int | None = None,
        cursor: str | None = None,
        from_: dt.date | None = None,
        to: dt.date | None = None,
        date: dt.date | None = None,
        month: str | None = None,
        revision: int | None = None,
    ) -> Call[models.ReportPage]:
        """`GET /public/reports/{name}`. With no range: the days of the latest posting. A period that is not yet
        posted has no rows."""
        return Call(
            "GET",
            f"/public/reports/{segment(name)}",
            models.ReportPage,
            query={
                "columns": columns,
                "filter": filter,
                "sort": sort,
                "group_by": group_by,
                "pivot": pivot,
                "limit": limit,
                "cursor": cursor,
                "from": from_,
                "to": to,
                "date": date,
                "month": month,
                "revision": revision,
            },
        )

    @listing
    def postings(
        self,
        name: str,
        *,
        page_size: int | None = None,
        from_: dt.date | None = None,
        to: dt.date | None = None,
        date: dt.date | None = None,
        month: str | None = None,
    ) -> Call[Page[models.Posting]]:
        """`GET /public/reports/{name}/postings`."""
        return Call(
            "GET",
            f"/public/reports/{segment(name)}/postings",
            Page[models.Posting],
            query={"limit": page_size, "from": from_, "to": to, "date": date, "month": month},
        )


class Resources(Generic[AnySender]):
    def __init__(self, sender: AnySender) -> None:
        self.account = Account(sender)
        self.clock = Clock(sender)
        self.halts = Halts(sender)
        self.intervals = Intervals(sender)
        self.network = Network(sender)
        self.participants = Participants(sender)
        self.orders = Orders(sender)
        self.profile = Profile(sender)
        self.trading_limits = TradingLimits(sender)
        self.dead_mans_switch = DeadMansSwitch(sender)
        self.exchanges = Exchanges(sender)
        self.atc = Atc(sender)
        self.losses = Losses(sender)
        self.auctions = Auctions(sender)
        self.auction_orders = AuctionOrders(sender)
        self.credit_limits = CreditLimits(sender)
        self.awards = Awards(sender)
        self.auction_charges = AuctionCharges(sender)
        self.reports = Reports(sender)
        self.exports = Exports(sender)
        self.audit = Audit(sender)
        self.webhooks = Webhooks(sender)
        self.public = Public(sender)
        self.public_reports = PublicReports(sender)
