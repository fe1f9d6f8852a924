"""The OpenAPI document: what FastAPI makes of the routes, and what it leaves out."""

from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

_SCHEMAS = "#/components/schemas/"
_SIGNATURE_HEADERS = ("webhook-id", "webhook-timestamp", "webhook-signature")


def openapi_document(app: FastAPI, webhooks: Mapping[str, Sequence[type[BaseModel]]]) -> dict[str, Any]:
    document = FastAPI.openapi(app)
    schemas = document["components"]["schemas"]
    for name, schema in schemas.items():
        if name.endswith(("-Input", "-Output")):
            schema["title"] = name  # generators name a class after its title, which these two forms share
    if webhooks:
        forms = [form for each in webhooks.values() for form in each]
        _, payloads = models_json_schema([(each, "serialization") for each in forms], ref_template=_SCHEMAS + "{model}")
        schemas.update(payloads["$defs"])
        document["webhooks"] = {type_: {"post": _webhook(type_, each)} for type_, each in webhooks.items()}
    return document


def _webhook(type_: str, forms: Sequence[type[BaseModel]]) -> dict[str, Any]:
    data = {"anyOf": [{"$ref": _SCHEMAS + each.__name__} for each in forms]}
    own_part = {"type": "object", "properties": {"type": {"type": "string", "const": type_}, "data": data}}
    body = {"allOf": [{"$ref": _SCHEMAS + "FeedEvent"}, own_part]}
    return {
        "summary": type_,
        "description": "Signed as the Standard Webhooks specification says.",
        "parameters": [
            {"name": name, "in": "header", "required": True, "schema": {"type": "string"}}
            for name in _SIGNATURE_HEADERS
        ],
        "requestBody": {"required": True, "content": {"application/json": {"schema": body}}},
        "responses": {"2XX": {"description": "It has arrived. After any other answer, it is sent again."}},
    }
