"""Participants, as the API takes and shows them."""

from datetime import date, datetime
from typing import Annotated, Self

from pydantic import BaseModel, Field, model_validator

from seem_common.events.base import Contact
from seem_market.admission import NewContact, Status
from seem_market.intervals import IntervalStart
from seem_market.values import Code, Remark, Value, require_unique

_Codes = Annotated[tuple[Code, ...], Field(max_length=10_000)]
_Contacts = Annotated[tuple[NewContact, ...], Field(max_length=50)]


class ParticipantDetails(Value):
    """The facts of the manual's Appendix D. Some may come later, and the participant is `pending` until they do."""

    name: Code | None = None
    contacts: _Contacts = Field(default=(), description="Listed in public.")
    security_admin: NewContact | None = None
    confidential_readers: _Contacts = Field(default=(), description="Staff who are certified not to be in marketing.")
    agreement_date: date | None = Field(default=None, description="When the Participant Agreement was executed.")
    sources: _Codes = ()
    sinks: _Codes = ()
    nfeets_agreements: _Codes = Field(default=(), description="Providers. Every one on the map is needed.")
    enabling_agreements: _Codes = Field(
        default=(), description="Participants or applicants. Three must not be affiliates."
    )
    affiliates: _Codes = ()

    @model_validator(mode="after")
    def _no_repeats(self) -> Self:
        for name in ("sources", "sinks", "nfeets_agreements", "enabling_agreements", "affiliates"):
            require_unique(name, "", getattr(self, name))
        return self


class NewParticipant(ParticipantDetails):
    code: Code


class Decision(Value):
    reason: Remark = Field(description="Stored in the audit log, which the participant's security administrator reads.")


class Termination(Decision):
    effective_from: IntervalStart | None = Field(default=None, description="By default, it takes effect at once.")


class Registration(BaseModel):
    version: int
    effective_from: datetime
    changed_at: datetime
    code: str
    name: str | None
    status: Status
    contacts: tuple[Contact, ...]
    sources: tuple[str, ...]
    sinks: tuple[str, ...]


class FullRegistration(Registration):
    """For overseers, the participant itself and its agents."""

    missing: list[str] = Field(description="What the application lacks.")
    warnings: list[str] = Field(default=[], description="What the administrator should check. It can trade meanwhile.")
    terminates_at: datetime | None = None
    security_admin: Contact | None
    confidential_readers: tuple[Contact, ...]
    agreement_date: date | None
    nfeets_agreements: tuple[str, ...]
    enabling_agreements: tuple[str, ...]
    affiliates: tuple[str, ...]
