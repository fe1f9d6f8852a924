"""What a service reports of its own health."""

from typing import Literal

from pydantic import BaseModel

Condition = Literal[
    "bus_unreachable",
    "consumer_behind",
    "dead_letters",
    "disk_nearly_full",
    "inbox_too_short",
    "job_failing",
    "market_halted",
    "no_map",
    "no_oasis_node",
    "no_tag_authority",
    "oasis_node_failing",
    "outbox_stuck",
    "provider_lacks_atc",
    "provider_lacks_losses",
    "secrets_unreadable",
    "service_silent",
    "store_unreachable",
    "store_unwritable",
]
"""Each lasts until its cause is gone, whereas an alert tells of something that happened once."""


class Finding(BaseModel):
    name: str
    cause: str
    """It must hold no orders, prices or secrets."""
    subject: str = ""
    """Tells apart those of one name, such as a provider's code."""
    happened_s: float | None = None
    """The wall time of an alert. None for a condition."""


class HealthReport(BaseModel):
    service: str
    replica: str
    findings: list[Finding]


def found(name: Condition, cause: str, subject: str = "") -> Finding:
    return Finding(name=name, cause=cause, subject=subject)
