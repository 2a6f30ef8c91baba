"""Specs and scenarios from a JSON or TOML file and from flags, and results as JSON."""

import codecs
import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from netspectra_cli.errors import CommandError
from service import documents

Fields = dict[str, Any]
MAX_FAULTS = 3


def decode(content: bytes) -> str:
    """UTF-8, 16 or 32, marked or not, as editors and PowerShell save text."""
    text = codecs.decode(content, json.detect_encoding(content))
    return re.sub(r"\r*\n|\r", "\n", text).replace("\ufeff", "").rstrip("\0\x1a")


def read_fields(path: Path | None) -> Fields:
    """The content decides between JSON and TOML, so that a pipe or a .txt file works too."""
    if path is None:
        return {}
    try:
        text = decode(path.read_bytes())
    except UnicodeDecodeError as error:
        number = error.object[: error.start].count(b"\n") + 1
        raise CommandError(f"{path}: line {number} is not UTF-8. Save the file as UTF-8.") from None
    if not text.strip():
        raise CommandError(f"{path} is empty. Write its fields as JSON or TOML.")
    is_json = text.lstrip().startswith("{") or path.suffix.lower() == ".json"
    try:
        fields = json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        form = "valid JSON" if is_json else "JSON or valid TOML"
        raise CommandError(f"{path} is not {form}: {error}.{_hint(text, is_json)}") from None
    if not isinstance(fields, dict):
        raise CommandError(f"{path} must hold named fields, between {{ and }}.")
    return fields


def overlaid(fields: Mapping[str, Any], flags: Mapping[str, Any]) -> Fields:
    """`fields` with the flags that were given. A flag's name may be "section.field"."""
    merged = dict(fields)
    for name, value in flags.items():
        section, _, field = name.partition(".")
        if value is None:
            continue
        if not field:
            merged[name] = value
        elif isinstance(inner := merged.get(section) or {}, dict):
            merged[section] = inner | {field: value}
    return merged


def validated(model: type[documents.M], fields: Mapping[str, Any]) -> documents.M:
    """By the service's own rules, so that a spec that works here works there."""
    try:
        return documents.parse(model, json.dumps(fields, default=str))
    except documents.InvalidDocument as error:
        # More than the first, which for a misspelt field says only that the right one is missing.
        faults = [
            f"{each.pointer[1:].replace('/', '.')}: {each.detail.rstrip('.')}.".removeprefix(": ")
            for each in error.errors[:MAX_FAULTS]
        ]
        raise CommandError(" ".join(faults)) from None


def to_json(result: BaseModel) -> str:
    """In ASCII, so that no name in it can hold a control code or fail to be encoded."""
    return json.dumps(result.model_dump(mode="json"), indent=2)


def unit_flags(
    A: str | None,
    B: str | None,
    C: str | None,
    numerator: str | None,
    denominator: str | None,
    discrete: bool,
) -> Fields:
    """The flags for `overlaid`. A unit is given whole, so that none is half from a file."""
    matrices = {"A": A, "B": B, "C": C}
    fraction = {"numerator": numerator, "denominator": denominator}
    forms = [form for form in (matrices, fraction) if set(form.values()) != {None}]
    if len(forms) > 1 or any(None in form.values() for form in forms):
        raise CommandError("Give the unit as --A, --B and --C, or --numerator and --denominator.")
    unit = {name: _matrix(name, str(text)) for form in forms for name, text in form.items()}
    return {"dynamics": unit or None, "dynamics.discrete": discrete or None}


def numbers(flag: str, text: str) -> list[float]:
    try:
        return [float(each) for each in re.findall(r"[^\s,\[\]]+", text.replace("−", "-"))]
    except ValueError:
        raise CommandError(
            f'--{flag} holds "{text.strip()}". Give numbers, with spaces or commas between.'
        ) from None


def names(text: str | None) -> list[str] | None:
    return None if text is None else [each.strip() for each in text.split(",") if each.strip()]


def _matrix(flag: str, text: str) -> list[float] | list[list[float]]:
    """Written as in MATLAB or as in Python. Only A stays two-dimensional when it has one row."""
    rows = [row for each in re.split(r"[;\n\]]", text) if (row := numbers(flag, each))]
    return rows[0] if len(rows) == 1 and flag != "A" else rows


def _unique(pairs: Iterable[tuple[str, Any]]) -> Fields:
    fields: Fields = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f'"{name}" is given twice')
        fields[name] = value
    return fields


def _hint(text: str, is_json: bool) -> str:
    """The usual slips in a file that was typed, or pasted from a page."""
    if re.search("[\u2018\u2019\u201c\u201d\u00a0\u2212]", text):
        return " Retype its curly quotes, long dashes or no-break spaces as plain ones."
    if is_json and re.search(r"(?m)(^|\s)(//|#|/\*)", text):
        return " JSON has no comments; TOML has."
    if is_json and re.search(r",\s*[}\]]", text):
        return " Remove the comma before a closing bracket."
    return ""
