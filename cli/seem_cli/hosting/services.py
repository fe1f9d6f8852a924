"""The list of services. A new one is added here, and the tests then ask for it in `deploy/` too."""

import seem_engine.auction.service
import seem_engine.service
import seem_identity.service
import seem_intake.auction.service
import seem_intake.service
import seem_network.auction.service
import seem_network.service
import seem_notifier.auction.service
import seem_notifier.audit_handlers
import seem_notifier.service
import seem_reporting.auction.service
import seem_reporting.audit.service
import seem_reporting.service
import seem_scheduler.auction.service
import seem_scheduler.service
import seem_tagging.service
import seem_transmission.service
from seem_common.http.operations import operations_router

SERVICES = (
    seem_identity.service.SERVICE,
    seem_network.service.SERVICE.including(seem_network.auction.service.PART),
    seem_intake.service.SERVICE.including(seem_intake.auction.service.PART),
    seem_transmission.service.SERVICE,
    seem_scheduler.service.SERVICE.including(seem_scheduler.auction.service.PART),
    seem_engine.service.SERVICE.including(seem_engine.auction.service.PART),
    seem_tagging.service.SERVICE,
    seem_reporting.service.SERVICE.including(seem_reporting.auction.service.PART, seem_reporting.audit.service.PART),
    seem_notifier.service.SERVICE.including(seem_notifier.auction.service.PART, seem_notifier.audit_handlers.PART),
)


def route_owners() -> dict[str, str]:
    """Which service answers each path template."""
    return {
        route.path: service.name
        for service in SERVICES
        for route in [*service.router.routes, *operations_router(service).routes]
        if hasattr(route, "path")
    }
