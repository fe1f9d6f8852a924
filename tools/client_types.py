"""Turns the OpenAPI document's schemas into Python types, and collects the classes that they need."""

import json
import keyword
import textwrap
from collections.abc import Mapping
from typing import Any

Schema = Mapping[str, Any]

_PLAIN = {"string": "str", "integer": "int", "number": "float", "boolean": "bool", "null": "None"}


def python_name(name: str) -> str:
    return f"{name}_" if keyword.iskeyword(name) else name


def docstring(text: str | None, indent: int) -> list[str]:
    if not text:
        return []
    lines = textwrap.wrap(" ".join(text.split()).replace('"', "'"), 114 - indent)
    lines[0] = '"""' + lines[0]
    lines[-1] += '"""'
    return [" " * indent + each for each in lines]


class Types:
    """`prefix` is how another module names these classes."""

    prefix: str
    formats: Mapping[str, str]

    def __init__(self, schemas: Mapping[str, Schema]) -> None:
        self._schemas = schemas
        self._classes: dict[str, list[str]] = {}

    def of(self, schema: Schema) -> str:
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            return self._named(name, self._schemas[name])
        if "anyOf" in schema:
            return self._union(schema["anyOf"])
        if schema.get("format") in self.formats:
            return self.formats[schema["format"]]
        if "properties" in schema:
            return self._named(schema["title"], schema)
        if schema.get("type") == "array":
            return self._list(self.of(schema["items"]))
        if schema.get("type") == "object":
            values = schema.get("additionalProperties")
            return f"dict[str, {self.of(values) if isinstance(values, dict) else 'Any'}]"
        return _PLAIN.get(schema.get("type", ""), "Any")

    def source(self) -> str:
        return "\n\n\n".join("\n".join(lines) for lines in self._classes.values()).replace(self.prefix, "")

    def _named(self, name: str, schema: Schema) -> str:
        if "properties" not in schema:
            return self.of(schema)
        name = name.partition("-")[0]  # inputs and answers are in separate modules, so they can share a name
        if name not in self._classes:
            self._classes[name] = self._class(name, schema)  # after those that it names
        return self.prefix + name

    def _union(self, choices: list[Schema]) -> str:
        return " | ".join(dict.fromkeys(map(self.of, choices)))

    def _list(self, item: str) -> str:
        raise NotImplementedError

    def _class(self, name: str, schema: Schema) -> list[str]:
        raise NotImplementedError


class Answers(Types):
    """A choice among words is plain text, so that a newer market's new status still reads."""

    prefix = "models."
    formats = {"date-time": "AwareDatetime", "date": "dt.date", "decimal": "Decimal"}  # noqa: RUF012

    def _named(self, name: str, schema: Schema) -> str:
        if name.startswith("Page_"):
            return f"Page[{self.of(schema['properties']['items']['items'])}]"
        return super()._named(name, schema)

    def _list(self, item: str) -> str:
        return f"list[{item}]"

    def _class(self, name: str, schema: Schema) -> list[str]:
        lines = [f"class {name}(Model):", *docstring(schema.get("description"), 4)]
        for field, each in schema["properties"].items():
            type_ = self.of(each)
            if keyword.iskeyword(field):
                default = f' = Field(alias="{field}")'
            elif field in schema.get("required", ()):
                default = ""
            elif each.get("default") is not None and type_ in ("str", "int", "bool"):
                default = f" = {each['default']!r}"
            elif each.get("type") == "array":
                default = " = Field(default_factory=list)"
            else:
                type_, default = type_.removesuffix(" | None") + " | None", " = None"
            lines += [f"    {python_name(field)}: {type_}{default}", *docstring(each.get("description"), 4)]
        return lines


class Inputs(Types):
    """They are typed dictionaries. The market checks the values, so its rules are written only once."""

    prefix = "inputs."
    formats = {"date-time": "dt.datetime", "date": "dt.date"}  # noqa: RUF012

    def of(self, schema: Schema) -> str:
        return f"Literal{json.dumps(schema['enum'])}" if "enum" in schema else super().of(schema)

    def _union(self, choices: list[Schema]) -> str:
        return super()._union(choices).replace("float | str", "Number")

    def _list(self, item: str) -> str:
        return f"Sequence[{item}]"

    def _class(self, name: str, schema: Schema) -> list[str]:
        lines = [f"class {name}(TypedDict, total=False):", *docstring(schema.get("description"), 4)]
        for field, each in schema["properties"].items():
            type_ = f"Required[{self.of(each)}]" if field in schema.get("required", ()) else self.of(each)
            lines += [f"    {python_name(field)}: {type_}", *docstring(each.get("description"), 4)]
        return lines
