"""Notifications about audits, for the auditor and the administrator (manual Appendix B, §6.2)."""

from seem_common.auth.tokens import Role
from seem_common.bus.envelope import Event
from seem_common.events.audit import AuditFailed, InquiryReceived
from seem_common.events.engine import HistoryEdited, SlowSolveStudied
from seem_common.http.routes import api_router
from seem_common.runtime import Transaction
from seem_common.service import Handler, Service
from seem_notifier.audiences import of_role
from seem_notifier.feed import Notification, notify
from seem_notifier.payloads import AuditFailurePayload, HistoryEditPayload, InquiryPayload, SlowSolvePayload

TYPES = ("audit.failed", "audit.history_edited", "audit.inquiry_received", "audit.slow_solve")
_BOTH = (of_role(Role.AUDITOR), of_role(Role.ADMIN))


async def notify_failure(tx: Transaction, failed: AuditFailed) -> None:
    data = AuditFailurePayload.model_validate(failed)
    notify(tx, (Notification(audience, "audit.failed", failed.key, data, is_urgent=True) for audience in _BOTH))


async def notify_edit(tx: Transaction, edited: HistoryEdited) -> None:
    key = f"{edited.key} {edited.faults}"
    data = HistoryEditPayload.model_validate(edited)
    notify(tx, (Notification(audience, "audit.history_edited", key, data, is_urgent=True) for audience in _BOTH))


async def notify_inquiry(tx: Transaction, received: InquiryReceived) -> None:
    data = InquiryPayload.model_validate(received)
    notify(tx, [Notification(of_role(Role.AUDITOR), "audit.inquiry_received", received.key, data)])


async def notify_slow_solve(tx: Transaction, studied: SlowSolveStudied) -> None:
    data = SlowSolvePayload.model_validate(studied)
    notify(tx, [Notification(of_role(Role.AUDITOR), "audit.slow_solve", studied.key, data)])


_NOTIFYING: dict[type[Event], Handler] = {
    AuditFailed: notify_failure,
    HistoryEdited: notify_edit,
    InquiryReceived: notify_inquiry,
    SlowSolveStudied: notify_slow_solve,
}

PART = Service("notifier", [], api_router("notifier"), handlers=_NOTIFYING, only_when_new=_NOTIFYING.keys())
