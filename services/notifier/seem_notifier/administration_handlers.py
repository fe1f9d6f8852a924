"""Notifications of what the administrator and the auditor post, and of changes to accounts."""

from fastapi import APIRouter

from seem_common.bus.envelope import Event
from seem_common.events.auction import AuctionParticipantChanged
from seem_common.events.identity import AccessChanged
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.events.postings import ArchivePosted, AuditReportPosted, NoticeChanged
from seem_common.runtime import Transaction
from seem_common.service import Handler, Service
from seem_notifier.audiences import MARKET_ROLES, of_entity, of_participant, of_provider, of_role
from seem_notifier.feed import Notification, every_audience, notify, open_feeds
from seem_notifier.payloads import AccessPayload, ArchivePayload, AuditReportPayload, NoticePayload

TYPES = (
    "access.changed",
    "notice.posted",
    "notice.changed",
    "notice.withdrawn",
    "audit.report_posted",
    "report.posted",
)


async def _open_company_feeds(tx: Transaction, company: ParticipantRegistered | AuctionParticipantChanged) -> None:
    await open_feeds(tx, [of_participant(company.code), of_entity(company.code)])


async def _open_provider_feeds(tx: Transaction, loaded: MapLoaded) -> None:
    await open_feeds(tx, map(of_provider, loaded.network.providers))


async def _notify_access(tx: Transaction, changed: AccessChanged) -> None:
    audiences = [
        *map(of_entity, changed.to_entities),
        *map(of_participant, changed.to_entities),
        *map(of_provider, changed.to_providers),
        *map(of_role, changed.to_roles),
    ]
    data = AccessPayload.model_validate(changed)
    notify(tx, (Notification(each, "access.changed", changed.id, data, is_urgent=True) for each in audiences))


async def _notify_notice(tx: Transaction, notice: NoticeChanged) -> None:
    if notice.withdrawn_at:
        type_ = "notice.withdrawn"
    elif notice.version == 1:
        type_ = "notice.posted"
    else:
        type_ = "notice.changed"
    data, key = NoticePayload.model_validate(notice), f"{notice.id} {notice.version}"
    notify(tx, [Notification(each, type_, key, data) for each in await every_audience(tx)])


async def _notify_audit_report(tx: Transaction, posted: AuditReportPosted) -> None:
    audiences = await every_audience(tx) if posted.posting == "public" else map(of_role, MARKET_ROLES)
    data = AuditReportPayload.model_validate(posted)
    notify(tx, [Notification(each, "audit.report_posted", posted.key, data) for each in audiences])


async def _notify_archive(tx: Transaction, posted: ArchivePosted) -> None:
    data, key = ArchivePayload.model_validate(posted), f"{posted.key} {posted.revision}"
    notify(tx, (Notification(of_role(role), "report.posted", key, data) for role in MARKET_ROLES))


_NOTIFYING: dict[type[Event], Handler] = {
    AccessChanged: _notify_access,
    NoticeChanged: _notify_notice,
    AuditReportPosted: _notify_audit_report,
    ArchivePosted: _notify_archive,
}
_OPENING: dict[type[Event], Handler] = {
    ParticipantRegistered: _open_company_feeds,
    AuctionParticipantChanged: _open_company_feeds,
    MapLoaded: _open_provider_feeds,
}
PART = Service("notifier", [], APIRouter(), handlers=_OPENING | _NOTIFYING, only_when_new=_NOTIFYING.keys())
