"""Participants, as the API takes them."""

from typing import Self

from pydantic import Field, model_validator

from seem_market.values import Code, Value, require_unique


class ParticipantDetails(Value):
    name: Code | None = None
    sources: tuple[Code, ...] = Field(default=(), max_length=10_000)
    sinks: tuple[Code, ...] = Field(default=(), max_length=10_000)

    @model_validator(mode="after")
    def _no_repeats(self) -> Self:
        require_unique("sources", "", self.sources)
        require_unique("sinks", "", self.sinks)
        return self


class NewParticipant(ParticipantDetails):
    code: Code
