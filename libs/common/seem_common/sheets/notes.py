"""What the answer to an accepted file must still say: the rows that were left out, and the warnings."""

from typing import Literal

from pydantic import BaseModel, Field

_MOST_WARNINGS = 50
_PLACES_NAMED = 5

SkipReason = Literal[
    "hidden", "struck_through", "total", "heading", "merged", "empty", "cancelled", "draft", "unchanged"
]


class Skipped(BaseModel):
    row: int
    reason: SkipReason
    column: str | None = Field(default=None, description="The hour or step, if only that part of the row was skipped.")


class Warnings:
    """Says each warning once, with the places that it is about."""

    def __init__(self, place: str) -> None:
        self._place = place
        self._numbers: dict[str, dict[int, None]] = {}

    def add(self, text: str, number: int | None = None) -> None:
        numbers = self._numbers.setdefault(text, {})
        if number is not None:
            numbers[number] = None

    def texts(self) -> list[str]:
        texts = [self._named(list(numbers)) + text for text, numbers in self._numbers.items()]
        if len(texts) > _MOST_WARNINGS:
            texts[_MOST_WARNINGS:] = [f"There are {len(texts) - _MOST_WARNINGS:,} more warnings."]
        return texts

    def _named(self, numbers: list[int]) -> str:
        if not numbers:
            return ""
        noun = self._place if len(numbers) == 1 else f"{self._place}s"
        rest = f" and {len(numbers) - _PLACES_NAMED:,} more" if len(numbers) > _PLACES_NAMED else ""
        return f"{noun} {', '.join(map(str, numbers[:_PLACES_NAMED]))}{rest}: "


class Notes:
    def __init__(self) -> None:
        self.warnings = Warnings("Row")
        self.skipped: list[Skipped] = []

    def skip(self, row: int, reason: SkipReason, column: str | None = None) -> None:
        self.skipped.append(Skipped(row=row, reason=reason, column=column))
