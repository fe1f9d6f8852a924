"""What an applicant must have on file before it can trade (manual §2.3.2, Appendix D)."""

from collections.abc import Container, Sequence
from datetime import date
from typing import Annotated, Literal, Protocol

from pydantic import AfterValidator, Field

from seem_market.network import Network
from seem_market.values import Code, Value, shown

Sanction = Literal["suspended", "terminated"]
Status = Literal["pending", "active", Sanction]


def _email(text: str) -> str:
    name, _, domain = text.rpartition("@")
    if not name or "." not in domain.strip(".") or " " in text:
        raise ValueError(f"{shown(text)} is not an email address")
    return text


def _phone(text: str) -> str:
    if sum(map(str.isdigit, text)) < 7:
        raise ValueError(f"{shown(text)} is not a phone number")
    return text


class NewContact(Value):
    name: Code = Field(description="A person, or a desk.")
    title: Code | None = None
    email: Annotated[Code, AfterValidator(_email)]
    phone: Annotated[Code, AfterValidator(_phone)]
    cell_phone: Annotated[Code, AfterValidator(_phone)] | None = None


class Application(Protocol):
    @property
    def contacts(self) -> Sequence[object]: ...
    @property
    def security_admin(self) -> object | None: ...
    @property
    def sources(self) -> Sequence[str]: ...
    @property
    def sinks(self) -> Sequence[str]: ...
    @property
    def nfeets_agreements(self) -> Sequence[str]: ...
    @property
    def enabling_agreements(self) -> Sequence[str]: ...
    @property
    def affiliates(self) -> Sequence[str]: ...
    @property
    def sanction(self) -> Sanction | None: ...


def missing_facts(application: Application, network: Network, min_counterparties: int) -> list[str]:
    missing = []
    if not application.contacts:
        missing.append("a contact")
    if application.security_admin is None:
        missing.append("a security administrator")
    if not application.sources and not application.sinks:
        missing.append("a source or a sink")
    if providers := [each for each in network.providers if each not in application.nfeets_agreements]:
        missing.append(f"an NFEETS agreement with {', '.join(providers)}")
    if (short := min_counterparties - len({*application.enabling_agreements} - {*application.affiliates})) > 0:
        missing.append(f"{short} more enabling agreement{'s' * (short > 1)} with non-affiliates")
    return missing


def doubts_about(
    agreement_date: date | None, enabling_agreements: Sequence[str], registered: Container[str], today: date
) -> list[str]:
    """For the administrator. They do not bar an applicant, whose counterparties may be applying with it."""
    doubts = []
    if agreement_date is None or agreement_date > today:
        doubts.append("No executed Participant Agreement is on record.")
    if unknown := [each for each in enabling_agreements if each not in registered]:
        named = ", ".join(unknown[:10]) + (f" and {len(unknown) - 10:,} more" if len(unknown) > 10 else "")
        doubts.append(f"Its enabling agreements with {named} name no participant in the registry.")
    return doubts


def status_of(application: Application, network: Network, min_counterparties: int) -> Status:
    return application.sanction or ("pending" if missing_facts(application, network, min_counterparties) else "active")


def why_barred(application: Application, network: Network, min_counterparties: int) -> str | None:
    """What keeps a participant from trading on this map, to follow its name."""
    if application.sanction:
        return f"is {application.sanction}"
    missing = missing_facts(application, network, min_counterparties)
    return f"is not admitted; its application lacks {'; '.join(missing)}" if missing else None
