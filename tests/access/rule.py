"""What `test_walk.py` needs to know of a route.

Each module in `rules/` has `RULES`, which gives `METHOD /path` a `Rule`, or a list of them where a path parameter
picks among things with different readers. It may have `async def add_records(market, record_ids)`, which makes
records of the `OWNERS` and puts their ids in `record_ids`. That runs after the interval `START` has cleared; the next
ones are open.
"""

from dataclasses import dataclass, field

from seem_common.auth.tokens import SEEM_ROLES, Role

PUBLIC = frozenset(["anonymous", *Role])
EVERYONE = frozenset(Role)
IN_SEEM = frozenset(SEEM_ROLES)
OVERSEERS = frozenset(["admin", "auditor", "regulator"])
STAFF = frozenset(["admin", "operator"])
ADMIN = frozenset(["admin"])
TRADER = frozenset(["trader"])
TRANSMISSION = frozenset(["transmission"])
TRADING_STAFF = TRADER | {"reader"}
TRANSMISSION_STAFF = TRANSMISSION | {"transmission_reader"}

OWNERS = {"trader": "P2", "security_admin": "P2", "transmission": "PTP1"}
OUTSIDERS = {"trader": "P4", "security_admin": "P4", "transmission": "PTP3"}


@dataclass(frozen=True)
class Rule:
    roles: frozenset
    owner: str | None = None
    """The role in which the request names an owner's record. An outsider must be refused, and the owner must not."""
    shared: bool = False
    """Its ids are no entity's. A route that takes an id from an entity's role needs this or `owner`."""
    ids: dict = field(default_factory=dict)
    """The path parameters. `{order}` stands for `record_ids["order"]`, here and in the query and the body."""
    query: dict = field(default_factory=dict)
    body: object = None  # text is sent as CSV
    outsider: str | None = None
    """In place of the usual one, where that has a part in the record."""
