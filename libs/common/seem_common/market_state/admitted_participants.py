"""From registrations and profiles to the participants that the rules work with."""

from collections.abc import Container, Iterable, Sequence

from seem_common.events.intake import ProfileChanged
from seem_common.events.network import ParticipantRegistered
from seem_market.admission import why_barred
from seem_market.eligibility import possible_counterparties
from seem_market.network import Network, require_known
from seem_market.orders import Side, check_location
from seem_market.participants import Participant
from seem_market.values import FieldError, shown


class BarredError(FieldError):
    """The participant is registered, but cannot trade."""


class AdmittedParticipants:
    """Who can trade on one map. A participant that has set no profile has enabled nobody."""

    def __init__(
        self,
        network: Network,
        registered: Sequence[ParticipantRegistered],
        profiles: Iterable[ProfileChanged],
        min_counterparties: int,
    ) -> None:
        self.network = network
        self.min_counterparties = min_counterparties
        self.barred = {each.code: why_barred(each, network, min_counterparties) for each in registered}
        """Every registered participant, and what keeps it from trading, if anything."""
        self.terminates_at = {each.code: each.terminates_at for each in registered if each.terminates_at}
        self._admitted = {code for code, why in self.barred.items() if why is None}
        by_code = {each.participant: each for each in profiles}
        self.participants = {
            each.code: self._participant(each, by_code.get(each.code))
            for each in registered
            if each.code in self._admitted
        }
        self._counts: dict[tuple[str, Side], int] = {}

    def check_order(self, code: str, side: Side, location: str) -> None:
        require_known("participant", "participant", [code], self.barred)
        if why := self.barred[code]:
            raise BarredError("participant", f"{shown(code)} {why}")
        check_location(self.network, self.participants[code], side, location)

    def counterparty_count(self, code: str, side: Side) -> int:
        """How many count toward the three-counterparty rule."""
        if (code, side) not in self._counts:
            others = possible_counterparties(self.network, self.participants[code], side, self.participants.values())
            self._counts[code, side] = sum(1 for _ in others)
        return self._counts[code, side]

    def _participant(self, registered: ParticipantRegistered, profile: ProfileChanged | None) -> Participant:
        def chosen(field: str, known: Container[str], *more: str) -> tuple[str, ...]:
            return _among(dict.fromkeys([*(getattr(profile, field) if profile else ()), *more]), known)

        return Participant(
            code=registered.code,
            sources=_among(registered.sources, self.network.zone_of_location),
            sinks=_among(registered.sinks, self.network.zone_of_location),
            counterparties=chosen("counterparties", self._admitted),
            affiliates=chosen("affiliates", self._admitted, *registered.affiliates),  # a profile cannot unmark these
            no_sell_to=chosen("no_sell_to", self.network.areas),
            no_buy_from=chosen("no_buy_from", self.network.areas),
            price_cap_areas=chosen("price_cap_areas", self.network.areas),
        )


def _among(codes: Iterable[str], known: Container[str]) -> tuple[str, ...]:
    return tuple(code for code in codes if code in known)
