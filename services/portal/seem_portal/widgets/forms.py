"""Forms in dialogs. The API judges what is typed, and its refusal is shown at the field that it names."""

import re
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from typing import Any, Literal

from nicegui import Client, ui

from seem_market.intervals import MARKET_ZONE
from seem_portal import formats
from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext, zone_in
from seem_portal.widgets.layout import Caution, box, button, call_script, hint, note

Kind = Literal["text", "long", "password", "whole", "money", "time", "date", "month", "flag", "one", "many", "codes"]
Control = ui.input | ui.select | ui.checkbox


@dataclass(frozen=True)
class Field:
    name: str
    """A dot makes a nested object."""
    label: str
    kind: Kind = "text"
    choices: Sequence[str] | Mapping[str, str] = ()
    help: str = ""
    is_whole_row: bool = False
    required: bool = False

    def draw(self, value: Any = None) -> Control:
        if self.kind == "flag":
            return ui.checkbox(self.label, value=bool(value)).classes("whole-row" if self.is_whole_row else "")
        control: ui.input | ui.select
        if self.kind in ("one", "many"):
            control = self._select(value)
        elif self.kind == "long":
            control = ui.textarea(self.label, value=value or "").props("rows=4")
        else:
            zone = _zone_of(ui.context.client)
            typed = formats.when(value, zone) if value and self.kind == "time" else formats.plain(value)
            control = ui.input(self.label, value=typed, password=self.kind == "password")
            if self.kind in ("date", "month"):
                control.props(f"type={self.kind}")
            if self.kind == "password":
                control.props("autocomplete=new-password")  # or the browser fills in the user's own
            if self.kind == "time":
                control.props["placeholder"] = f"YYYY-MM-DD HH:MM, {formats.zone_name(zone)}"
        if self.required:
            control.classes("required").props("aria-required=true")
        if self.help:
            control.props["hint"] = self.help
        return control.classes("whole-row" if self.is_whole_row or self.kind in ("long", "many", "codes") else "")

    def _select(self, value: Any) -> ui.select:
        is_many = self.kind == "many"
        if value is None:
            held = []
        elif is_many:
            held = list(value or [])
        else:
            held = [value]
        options = dict(self.choices) if isinstance(self.choices, Mapping) else {each: each for each in self.choices}
        options |= {each: each for each in held if each not in options}
        return ui.select(
            options, label=self.label, value=held if is_many else value, multiple=is_many, with_input=len(options) > 12
        ).props("use-chips" if is_many else "")

    def read(self, value: Any, zone: tzinfo = MARKET_ZONE) -> Any:
        if self.required and not (value.strip() if isinstance(value, str) else value):
            raise ValueError("is required")
        if self.kind in ("flag", "one", "many", "password"):
            return value
        typed = (value or "").strip()
        if self.kind == "codes":
            return typed.replace(",", " ").split()
        if typed and self.kind == "time":
            return formats.read_time(typed, zone)
        if typed and self.kind == "money":
            return formats.read_amount(typed)
        return whole(typed) if typed and self.kind == "whole" else typed or None


def _zone_of(client: Client) -> tzinfo:
    return zone_in(client.request.cookies)


def whole(typed: str) -> int | str:
    """Anything else is passed on, for the API to refuse in its own words."""
    return int(typed.replace(",", "")) if re.fullmatch(r"-?(\d{1,15}|\d{1,3}(,\d{3}){1,4})", typed) else typed


def named(*codes: str) -> dict[str, str]:
    return {code: formats.words(code) for code in codes}


def given(values: Row) -> Row:
    return {name: value for name, value in values.items() if value is not None}


REASON = Field("reason", "Reason", "long", required=True)


def open_dialog(title: str, classes: str = "") -> tuple[ui.dialog, ui.element]:
    with (
        ui.context.client.content,
        ui.dialog(value=True) as dialog,
        box(f"dialog {classes}") as body,
        box("bar justify-between no-wrap"),
    ):
        with box("", "h2"):
            ui.label(title)
        ui.button(icon="close", on_click=dialog.close).props('flat round aria-label="Close the dialog"')
    dialog.props["aria-label"] = title
    dialog.on("hide", dialog.delete)
    return dialog, body


async def ask(
    context: PageContext,
    title: str,
    fields: Sequence[Field],
    submit: Callable[[Row], Awaitable[object]],
    start: Row | None = None,
    *,
    verb: str = "Save",
    explanation: str = "",
    draw_more: Callable[[], object] = lambda: None,
) -> None:
    """Opens a form, which stays open until `submit` succeeds. With no fields, it asks for confirmation."""
    dialog, body = open_dialog(title)
    dialog.props("no-backdrop-dismiss")

    async def save() -> str | None:
        if not dialog.value:
            return None
        try:
            outcome = await submit(_read(fields, controls))
        except ApiError as error:
            failure.text = str(error)
            _mark(controls, {each["field"]: each["cause"] for each in error.problem.get("errors", [])})
            return None
        dialog.close()
        if isinstance(outcome, dict) and outcome.get("warnings"):
            return Caution(" ".join([f"{title}: done.", *outcome["warnings"]]))
        return outcome if isinstance(outcome, str) else f"{title}: done."

    with body:
        hint(explanation)
        with box("fields"):
            controls = {field.name: field.draw(_value_at(start or {}, field.name)) for field in fields}
        draw_more()
        failure = note("", "bad")
        with box("bar"):
            hint("* Required" if any(field.required for field in fields) else "")
            ui.space()
            ui.button("Close", on_click=dialog.close).props("flat")
            saving = button(context, verb, save, main=True)
    for place, field in enumerate(fields):
        controls[field.name].props("" if place or field.kind in ("one", "many") else "autofocus")
        if field.kind not in ("long", "one", "many", "flag"):
            controls[field.name].on("keydown.enter", js_handler=f"() => getHtmlElement({saving.id}).click()")


async def confirm(title: str, facts: str, warnings: Sequence[str], verb: str) -> None:
    """Raises unless the user agrees. Neither button has the focus, so a key that is held down agrees to nothing."""
    dialog, body = open_dialog(title)
    with body:
        note(facts)
        note("\n".join(warnings), "warn")
        with box("bar"):
            ui.space()
            ui.button("Go back", on_click=dialog.close).props("flat")
            ui.button(verb, on_click=lambda: dialog.submit(True))
    if not await dialog:
        raise ApiError("Nothing was sent.")


def _value_at(row: Row, name: str) -> Any:
    outer, _, inner = name.partition(".")
    return _value_at(row.get(outer) or {}, inner) if inner else row.get(name)


def _read(fields: Sequence[Field], controls: Mapping[str, Control]) -> Row:
    values: Row = {}
    for field in fields:
        outer, _, name = field.name.rpartition(".")
        control = controls[field.name]
        try:
            (values.setdefault(outer, {}) if outer else values)[name] = field.read(
                control.value, _zone_of(control.client)
            )
        except ValueError as error:
            errors = [{"field": field.name, "cause": str(error)}]
            raise ApiError(f"{field.label}: {error}", 422, {"errors": errors}) from None
    return values


def _mark(controls: Mapping[str, Control], causes: Mapping[str, str]) -> None:
    for name, control in controls.items():
        if not isinstance(control, ui.checkbox):
            control.props.update({"error": name in causes, "error-message": causes.get(name, "")})


def show_facts(title: str, facts: Mapping[str, Any], explanation: str = "") -> None:
    """Shows one record, or a secret that will not be shown again."""
    with open_dialog(title)[1]:
        hint(explanation)
        draw_facts(facts)


def draw_facts(facts: Mapping[str, Any]) -> None:
    with box("facts"):
        for name, value in facts.items():
            hint(name)
            ui.label(formats.plain(value) or "None")


class Filters:
    """Controls above a table. `changed` is called when the user alters one. The page's address keeps the choices."""

    def __init__(self, fields: Sequence[Field], start: Row | None = None, *, in_address: bool = True) -> None:
        self._fields, self._in_address = fields, in_address
        self.changed: Callable[[], Awaitable[None]] | None = None
        self.controls = {field.name: field.draw((start or {}).get(field.name)) for field in fields}
        query = ui.context.client.request.query_params if in_address else {}
        for field in fields:
            control = self.controls[field.name].classes("filter", remove="whole-row")
            control.classes("broad" if field.kind == "time" else "")
            if field.name in query:
                _restore(field, control, query[field.name])
            control.on_value_change(partial(self._notify_change, field))
            if field.kind != "flag":
                control.props("debounce=400" if isinstance(control, ui.input) else "")
                control.props("" if field.name in (start or {}) else "clearable")

    async def _notify_change(self, field: Field) -> None:
        if self._in_address:
            value = self.controls[field.name].value
            call_script("keepInAddress", {field.name: ",".join(value) if isinstance(value, list) else value or ""})
        if self.changed:
            await self.changed()

    def values(self) -> Row:
        return _read(self._fields, self.controls)


def _restore(field: Field, control: Control, text: str) -> None:
    parts = [each for each in (text.split(",") if field.kind == "many" else [text]) if each]
    if isinstance(control, ui.checkbox):
        control.value = bool(text)
    elif isinstance(control, ui.input):
        control.value = text
    elif unknown := [each for each in parts if each not in field.choices]:
        note(f"{field.label}: the address asks for {unknown[0][:60]}, which is not a choice here.", "warn")
    elif parts:
        control.value = parts if field.kind == "many" else text
