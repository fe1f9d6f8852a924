"""Lists of the fields that routes, commands, settings, events, files and reports have.

A list has a line for each subject: `Case: orders.mw=integer! orders.side=bid|offer!`. A field is followed by its types
or its allowed values, and by `!` if it is an input that must be given.
"""

import json
from typing import NamedTuple

from typer.main import get_command

from seem_cli.hosting.services import SERVICES
from seem_cli.main import app
from seem_common.bus.envelope import Envelope, Event
from seem_common.http.app import routed_app
from seem_common.http.problems import STATUS_OF_CODE, ProblemDocument
from seem_common.settings import Settings
from seem_market.auction.case import AuctionCase, AuctionResult
from seem_market.case import Case
from seem_market.result import Result
from seem_notifier.handlers import TYPES
from seem_reporting.framework.definition import CATALOGUE


class Field(NamedTuple):
    kinds: frozenset = frozenset()
    is_required: bool = False


def to_text(subjects):
    def word(name, field):
        kinds = "=" + "|".join(sorted(field.kinds)) if field.kinds else ""
        return name + kinds + ("!" if field.is_required else "")

    return "".join(
        " ".join([f"{subject}:", *(word(name, field) for name, field in fields.items())]) + "\n"
        for subject, fields in sorted(subjects.items())
    )


def from_text(text):
    subjects = {}
    for line in text.splitlines():
        subject, _, words = line.partition(":")
        subjects[subject] = {}
        for word in words.split():
            name, _, kinds = word.removesuffix("!").partition("=")
            subjects[subject][name] = Field(frozenset(kinds.split("|") if kinds else ()), word.endswith("!"))
    return subjects


def breaks(released, today):
    """What a program that was written against the release would miss, or would now have to give."""
    for subject, old in released.items():
        if subject not in today:
            yield f"{subject} is gone"
            continue
        new = today[subject]
        for name, field in old.items():
            if name not in new:
                yield f"{subject}: {name} is gone"
            elif lost := field.kinds - new[name].kinds:
                yield f"{subject}: {name} can no longer be {', '.join(sorted(lost))}"
        for name, field in new.items():
            parent = name.rpartition(".")[0]
            is_inside_an_addition = parent and parent not in old
            if field.is_required and not old.get(name, Field()).is_required and not is_inside_an_addition:
                yield f"{subject}: {name} is now required"


def of_schema(schema, definitions, *, is_input):
    """Every field of a JSON schema, at any depth. An array or a map is passed through: `items.id`."""
    fields = {}

    def visit(node, name, is_required, ancestors):
        if reference := node.get("$ref"):
            if reference not in ancestors:
                visit(definitions[reference.rpartition("/")[2]], name, is_required, {*ancestors, reference})
            return
        if name:
            known = fields.get(name, Field())
            fields[name] = Field(known.kinds | _kinds(node), known.is_required or (is_required and is_input))
        inner = [*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items"), node.get("additionalProperties")]
        for each in inner:
            if isinstance(each, dict):
                visit(each, name, is_required, ancestors)
        for key, each in node.get("properties", {}).items():
            visit(each, f"{name}.{key}" if name else key, key in node.get("required", ()), ancestors)

    visit(schema, "", False, set())
    return fields


def _kinds(node):
    if "const" in node:
        return {str(node["const"])}
    if "enum" in node:
        return {str(each) for each in node["enum"]}
    return {node["type"]} if "type" in node else set()


def of_model(model):
    schema = model.model_json_schema()
    return of_schema(schema, schema.get("$defs", {}), is_input=True)


def routes():
    document = routed_app(SERVICES).openapi()
    definitions = document["components"]["schemas"]
    subjects = {
        "problem": dict.fromkeys(of_model(ProblemDocument), Field()),
        "problem codes": {code: Field(frozenset([str(status)])) for code, status in STATUS_OF_CODE.items()},
    }
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            subjects[route] = of_schema(_request(operation), definitions, is_input=True)
            for status, response in operation["responses"].items():
                if status.startswith("2"):
                    bodies = [each.get("schema", {}) for each in response.get("content", {}).values()]
                    subjects[f"{route} {status}"] = of_schema({"anyOf": bodies}, definitions, is_input=False)
    return subjects


def _request(operation):
    """The parameters and the body, as one schema."""
    parameters = {f"{each['in']}/{each['name']}": each for each in operation.get("parameters", ())}
    body = operation.get("requestBody", {})
    for media_type, content in body.get("content", {}).items():
        for each in body.get("x-media-types", [media_type]):
            parameters[each.rpartition("/")[2]] = {**content, "required": body.get("required")}
    return {
        "properties": {name: each.get("schema", {}) for name, each in parameters.items()},
        "required": [name for name, each in parameters.items() if each.get("required")],
    }


def commands():
    subjects = {}
    for name, command in get_command(app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        fields = {f"argument-{n}": Field(is_required=each.required) for n, each in enumerate(arguments, 1)}
        for option in (each for each in command.params if each not in arguments):
            kinds = frozenset(["flag" if option.is_flag else "value"])
            fields |= dict.fromkeys([*option.opts, *option.secondary_opts], Field(kinds, option.required))
        subjects[f"seem {name}"] = fields
    return subjects


def settings():
    prefix = Settings.model_config["env_prefix"]
    return {"settings": {prefix + name.upper(): field for name, field in of_model(Settings).items()}}


def event_classes(base=Event):
    """By type."""
    found = {}
    for each in base.__subclasses__():
        if hasattr(each, "type"):
            found[each.type] = each
        found |= event_classes(each)
    return found


def events():
    subjects = {"envelope": of_model(Envelope)}
    for type_, event in event_classes().items():
        subjects[f"{type_} on {getattr(event, 'topic', 'any topic')}"] = of_model(event)
    return subjects


def files():
    return {model.__name__: of_model(model) for model in (Case, Result, AuctionCase, AuctionResult)}


def reports():
    return {
        name: {column.name: Field(frozenset([column.kind])) for column in report.columns}
        for name, report in CATALOGUE.items()
    }


def feed(bodies):
    """The data of a feed event has no schema, so its fields are read from the bodies of real ones."""
    subjects = {"types": dict.fromkeys(TYPES, Field())}
    for body in map(json.loads, bodies):
        subjects.setdefault(body["type"], {}).update(dict.fromkeys(_names_in(body), Field()))
    return {subject: dict(sorted(fields.items())) for subject, fields in subjects.items()}


def _names_in(value, prefix=""):
    if isinstance(value, list):
        for each in value:
            yield from _names_in(each, prefix)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield prefix + key
            yield from _names_in(each, f"{prefix}{key}.")


LISTS = {each.__name__: each for each in (routes, commands, settings, events, files, reports)}
