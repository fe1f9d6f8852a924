"""Writes the Python client's models, inputs and methods from the OpenAPI document: `make client`."""

import re
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from seem_cli.hosting.services import SERVICES
from seem_common.http.app import routed_app
from seem_common.http.routes import API_PREFIX
from tools.client_methods import METHODS
from tools.client_types import Answers, Inputs, Schema, docstring, python_name

PACKAGE = Path(__file__).parents[1] / "libs/client/seem_client"

_HEAD = '''"""{about} `make client` writes this file from the OpenAPI document."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Generic, Literal, Required, TypedDict, Unpack

from pydantic import AwareDatetime, Field

from seem_client.base import Model, Number, Page
'''
_IMPORTS_OF_RESOURCES = """
from seem_client import inputs, models
from seem_client.calls import (
    AnySender, Call, File, Resource, as_bytes, as_json, key_or_new, listing, operation, segment
)
"""


def generated(document: Schema) -> dict[Path, str]:
    schemas = document["components"]["schemas"]
    answers, inputs = Answers(schemas), Inputs(schemas)
    for name in ("Token", "ProblemDocument"):
        answers.of({"$ref": name})
    resources = [_resource(name, methods, document, answers, inputs) for name, methods in METHODS.items()]
    payloads = _payloads(document, answers)
    sources = {
        "models": _HEAD.format(about="What the market answers.") + answers.source() + payloads,
        "inputs": _HEAD.format(about="What you send.") + inputs.source(),
        "resources": _HEAD.format(about="A method for each route.")
        + "\n".join([_IMPORTS_OF_RESOURCES, *resources, _all_resources()]),
    }
    return {(path := PACKAGE / f"{name}.py"): _tidied(source, path) for name, source in sources.items()}


def _class_name(resource: str) -> str:
    return resource.title().replace("_", "")


def _all_resources() -> str:
    head = "class Resources(Generic[AnySender]):\n    def __init__(self, sender: AnySender) -> None:\n"
    return head + "".join(f"        self.{name} = {_class_name(name)}(sender)\n" for name in METHODS)


def _payloads(document: Schema, answers: Answers) -> str:
    lines = ["\n\n\nPAYLOADS: dict[str, Any] = {"]
    for type_, webhook in sorted(document["webhooks"].items()):
        _, own_part = webhook["post"]["requestBody"]["content"]["application/json"]["schema"]["allOf"]
        lines.append(f'    "{type_}": {answers.of(own_part["properties"]["data"]).replace(answers.prefix, "")},')
    return "\n".join([*lines, "}", '"""What `data` is in each type of event."""\n'])


def _resource(name: str, methods: Mapping[str, str], document: Schema, answers: Answers, inputs: Inputs) -> str:
    lines = [f"class {_class_name(name)}(Resource[AnySender]):"]
    for method, route in methods.items():
        verb, path = route.split()
        lines += _method(method, verb, path, document["paths"][API_PREFIX + path][verb.lower()], answers, inputs)
    return "\n".join(lines)


def _method(name: str, verb: str, path: str, route: Schema, answers: Answers, inputs: Inputs) -> list[str]:
    content = next(each for status, each in route["responses"].items() if status.startswith("2")).get("content", {})
    answer = answers.of(content["application/json"]["schema"]) if "application/json" in content else "bytes"
    is_list = verb == "GET" and answer.startswith("Page[")
    positional, named, query = ["self"], [], []
    call = [f'"{verb}"', re.sub(r"{(\w+)}", r"{segment(\1)}", f'f"{path}"'), answer]

    for each in route.get("parameters", ()):
        argument, type_ = python_name(each["name"]), inputs.of(each["schema"])
        if each["in"] == "path":
            positional.append(f"{argument}: {type_}")
        elif each["name"] == "Idempotency-Key":
            named.append("idempotency_key: str | None = None")
            call.append("idempotency_key=key_or_new(idempotency_key)")
        elif not (is_list and argument == "cursor") and not (argument == "format" and answer != "bytes"):
            argument = "page_size" if is_list and argument == "limit" else argument
            optional = f"{type_.removesuffix(' | None')} | None = None"
            named.append(f"{argument}: {type_ if each.get('required') else optional}")
            query.append(f'"{each["name"]}": {argument}')
    if query:
        call.append(f"query={{{', '.join(query)}}}")

    arguments = [*positional, *(["*", *named] if named else [])]
    for media_type, body in route.get("requestBody", {}).get("content", {}).items():
        if media_type == "application/json":
            arguments.append(f"**body: Unpack[{inputs.of(body['schema'])}]")
            call.append("content=as_json(body)")
        else:
            arguments.insert(len(positional), "file: File")
            call += ["content=as_bytes(file)", f'content_type="{media_type}"']
    return [
        f"    @{'listing' if is_list else 'operation'}",
        f"    def {name}({', '.join(arguments)}) -> Call[{answer}]:",
        *docstring(f"`{verb} {path}`. {route.get('description', '')}", 8),
        f"        return Call({', '.join(call)})",
    ]


def _tidied(source: str, path: Path) -> str:
    for command in (["format"], ["check", "--fix-only", "--quiet"], ["format"]):
        ruff = [sys.executable, "-m", "ruff", *command, "--stdin-filename", str(path)]
        source = subprocess.run(ruff, input=source, text=True, stdout=subprocess.PIPE, check=True).stdout
    return source


if __name__ == "__main__":
    for file, text in generated(routed_app(SERVICES).openapi()).items():
        file.write_text(text)
