"""The list of services. A new one is added here, and the tests then ask for it in `deploy/` too."""

import seem_engine.service
import seem_identity.service
import seem_intake.service
import seem_network.service
import seem_notifier.service
import seem_reporting.service
import seem_scheduler.service
import seem_tagging.service
import seem_transmission.service
from seem_common.http.operations import operations_router

SERVICES = (
    seem_identity.service.SERVICE,
    seem_network.service.SERVICE,
    seem_intake.service.SERVICE,
    seem_transmission.service.SERVICE,
    seem_scheduler.service.SERVICE,
    seem_engine.service.SERVICE,
    seem_tagging.service.SERVICE,
    seem_reporting.service.SERVICE,
    seem_notifier.service.SERVICE,
)


def route_owners() -> dict[str, str]:
    """Which service answers each path template."""
    return {
        route.path: service.name
        for service in SERVICES
        for route in [*service.router.routes, *operations_router(service).routes]
        if hasattr(route, "path")
    }
