"""The JSON that a Prometheus range query returns."""

import json
from typing import Any, BinaryIO

import numpy as np

from service.readers import limits
from service.readers.frame import Column, Frame, Source
from service.readers.refusals import NoRecording, damage_refused, printable, quote, unreadable

# A value in JSON takes some 200 bytes of memory while it is parsed, against 20 in a table.
_MOST_JSON_VALUES = 12_000_000


def read_range_query(stream: BinaryIO, source: Source) -> Frame:
    text = stream.read()
    limits.within(text.count(b","), _MOST_JSON_VALUES, "JSON values")
    limits.within(text.count(b"[") + text.count(b"{"), _MOST_JSON_VALUES, "JSON values")
    with damage_refused("JSON"):
        reply = json.loads(text, object_hook=_packed)
    series = _series(reply)
    limits.check_shape(0, len(series))
    time = np.unique(np.concatenate([entry["values"][:, 0] for entry in series]))
    limits.check_shape(len(time), len(series))
    source.budget.hold(len(time) * (len(series) + 1))
    columns = [Column(0, "time", "s", numbers=time)]
    for position, entry in enumerate(series, 1):
        values = np.full(len(time), np.nan)
        values[np.searchsorted(time, entry["values"][:, 0])] = entry["values"][:, 1]
        labels = {key: printable(str(label)[:200]) for key, label in entry["metric"].items()}
        aliases = tuple(labels.values())
        name = labels.pop("__name__", "")
        pairs = ",".join(f'{printable(key)}="{label}"' for key, label in sorted(labels.items()))
        name += f"{{{pairs}}}" if pairs else ""
        columns.append(Column(position, name[:300] or "value", numbers=values, aliases=aliases))
    return Frame(source.name, "prometheus", columns, len(time))


def _packed(entry: dict[str, Any]) -> dict[str, Any]:
    """Turn each series into an array as soon as it is parsed, which bounds the memory."""
    if "metric" in entry and isinstance(pairs := entry.get("values"), list):
        entry["values"] = np.array([(float(at), float(value)) for at, value in pairs]).reshape(
            -1, 2
        )
    return entry


def _series(reply: object) -> list[dict[str, Any]]:
    if isinstance(reply, dict) and reply.get("status") == "error":
        raise unreadable(
            f"Prometheus answered with an error, {quote(reply.get('error'))}. Correct the query."
        )
    # The whole reply, or the part that jq or promtool leaves of it.
    for key in ("data", "result"):
        reply = reply.get(key, reply) if isinstance(reply, dict) else reply
    entries: list[Any] = reply if isinstance(reply, list) else [None]
    if not all(isinstance(e, dict) and isinstance(e.get("metric"), dict) for e in entries):
        raise NoRecording(
            "This JSON is not the reply to a Prometheus range query. Send other tables as CSV, and "
            "a request with its own experiments as the body, without files."
        )
    series = [e for e in entries if isinstance(e.get("values"), np.ndarray) and len(e["values"])]
    if not series:
        raise NoRecording(
            "The reply holds no series over time. Use /api/v1/query_range, with a query, start and "
            "end that match some samples."
        )
    return series
