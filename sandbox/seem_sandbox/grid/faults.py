"""How a stand-in can be told to misbehave."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal


@dataclass
class Faults:
    delay_s: float = 0
    is_down: bool = False
    """Answer HTTP 503, and do nothing."""
    drop_replies: Counter[str] = field(default_factory=Counter)
    """For each template or method, how many more calls are acted on but never answered."""
    drop_requests: Counter[str] = field(default_factory=Counter)
    """And how many are neither acted on nor answered."""


@dataclass
class NodeFaults(Faults):
    verdict: Literal["ledger", "refuse", "study"] = "ledger"
    """`ledger` grants what fits, and `study` never decides."""
    counteroffers: bool = False
    """Offer what is left, in place of a refusal."""
    zone: str = "UT"
    extra_columns: bool = False


@dataclass
class AuthorityFaults(Faults):
    verdict: Literal["approve", "passive", "deny", "expire", "silent"] = "approve"
    passive_after_s: float = 1
    calls_back: bool = True
    terminates: bool = True
    """Whether it ends an approved tag when its author asks."""
