"""The OpenAPI document. Routes read their own bodies, so they describe them through this."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel

from api_schemas.problems import Problem

REFERENCE = "#/components/schemas/{model}"


def request_body(
    json: type[BaseModel] | None = None, spec: type[BaseModel] | None = None, *, form: bool = False
) -> dict[str, Any]:
    """A route's `openapi_extra`: a JSON body, a form of `files` (with a `spec`), or both."""
    content: dict[str, Any] = {}
    if json:
        content["application/json"] = {"schema": _schema(json)}
    if spec or form:
        file = {"type": "string", "format": "binary"}
        fields: dict[str, Any] = {"files": {"type": "array", "items": file, "minItems": 1}}
        entry: dict[str, Any] = {}
        if spec:
            fields = {"spec": _schema(spec), **fields}
            entry["encoding"] = {"spec": {"contentType": "application/json"}}
        entry["schema"] = {"type": "object", "properties": fields, "required": list(fields)}
        content["multipart/form-data"] = entry
    return {"requestBody": {"required": True, "content": content}}


def complete(app: FastAPI) -> None:
    """Move the models that `request_body` put inline to the document's components."""
    document = app.openapi()
    schemas = document.setdefault("components", {}).setdefault("schemas", {})
    found: dict[str, Any] = {}
    document["paths"] = _hoist(document["paths"], found)
    _hoist(_schema(Problem), found)
    for name, schema in found.items():
        schemas.setdefault(name, schema)


def _schema(model: type[BaseModel]) -> dict[str, Any]:
    schema = model.model_json_schema(ref_template=REFERENCE)
    definitions = {**schema.pop("$defs", {}), model.__name__: schema}
    return {"$ref": REFERENCE.format(model=model.__name__), "$defs": definitions}


def _hoist(node: Any, found: dict[str, Any]) -> Any:
    if not isinstance(node, dict):
        return node
    found.update(node.get("$defs", {}))
    return {name: _hoist(value, found) for name, value in node.items() if name != "$defs"}
