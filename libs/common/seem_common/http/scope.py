"""Whom a caller acts for, and whose records it sees. In what it sees, None is everyone's."""

from seem_common.auth.tokens import Caller
from seem_common.http.problems import Problem
from seem_market.values import FieldError, shown

ParticipantScope = frozenset[str] | None


def acting_participant(caller: Caller, named: str | None) -> str:
    """An agent names its principal. By default a trader acts for its own entity."""
    return _permitted("participant", named or caller.own_entity, caller.participants)


def acting_provider(caller: Caller, named: str | None) -> str:
    if named is None and len(caller.providers) > 1:
        raise FieldError("provider", f"is required, since you hold several: {', '.join(sorted(caller.providers))}")
    return _permitted("provider", named or next(iter(caller.providers), caller.own_entity), caller.providers)


def one_participant(caller: Caller, named: str | None) -> str:
    """For reading a record that each participant has one of."""
    if not caller.oversees:
        return acting_participant(caller, named)
    if named is None:
        raise FieldError("participant", "is required")
    return named


def visible_participants(caller: Caller, named: str | None = None) -> ParticipantScope:
    return _visible(caller, "participant", named, caller.participants)


def visible_providers(caller: Caller, named: str | None = None) -> ParticipantScope:
    return _visible(caller, "provider", named, caller.providers)


def visible_entities(caller: Caller, named: str | None = None) -> ParticipantScope:
    return _visible(caller, "entity", named, frozenset(filter(None, [caller.entity])))


def _visible(caller: Caller, field: str, named: str | None, own: frozenset[str]) -> ParticipantScope:
    if named is None:
        return None if caller.oversees else own
    return frozenset([named if caller.oversees else _permitted(field, named, own)])


def _permitted(field: str, named: str, own: frozenset[str]) -> str:
    if named not in own:
        raise Problem.about("forbidden", field, f"you do not act for {shown(named)}")
    return named
