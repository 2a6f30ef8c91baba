"""A small store of format 1, with what the service answered from it.

`python -m tests.service.stored_data` writes it. Once a format is released its file stays as it
is, and a new format gets a file beside it.
"""

import base64
import json
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from api_schemas.spec import EXAMPLE
from tests.services import Service
from worker.records import EXPIRY_INDEX

PATH = Path(__file__).with_name("format-1.jsonl")
SPEC = {name: value for name, value in EXAMPLE.items() if name != "experiments"}
WAIT = {"Prefer": "wait=100"}
# Its own body, because the stored key must still match when the documented example changes.
KEYED_BODY = {
    "dynamics": {"A": [[-1]], "B": [1], "C": [1]},
    "dt": 0.2,
    "experiments": [{"channels": {"tank1": [2, 1.37, 0.97, 0.71, 0.54, 0.42, 0.33, 0.26]}}],
}
KEYED = {"content": json.dumps(KEYED_BODY), "headers": {"Idempotency-Key": "stored"}}
MONITOR = "/v1/monitors/tanks"


def tanks(seed, eigenvalue=2):
    """A noisy recording of one of two tanks, with A = -1 and the spectrum {0, eigenvalue}."""
    times = np.arange(30) * SPEC["dt"]
    values = np.exp(-times) + np.exp(-(1 + eigenvalue) * times)
    values += 1e-4 * np.random.default_rng(seed).standard_normal(len(times))
    return {"experiments": [{"channels": {"tank1": values.round(6).tolist()}}]}


def read():
    """The answers by address, and each key of the store with its type and value."""
    lines = [json.loads(line) for line in PATH.read_text().splitlines()]
    answers = {line["address"]: line["answer"] for line in lines if "address" in line}
    return answers, {
        line["key"]: (line["type"], _decode(line["value"])) for line in lines if "key" in line
    }


def restore(redis):
    """Fill a store, with nothing set to expire."""
    writes = redis.pipeline()
    for name, (kind, value) in read()[1].items():
        if name == EXPIRY_INDEX:
            value = [(member, time.time() + 86400) for member, _ in value]
        match kind:
            case "string":
                writes.set(name, value)
            case "hash":
                writes.hset(name, mapping=dict(value))
            case "list":
                writes.rpush(name, *value)
            case "set":
                writes.sadd(name, *value)
            case "zset":
                writes.zadd(name, dict(value))
    writes.execute()


def _dump(redis):
    readers = {
        "string": redis.get,
        "hash": lambda name: sorted(redis.hgetall(name).items()),
        "list": lambda name: redis.lrange(name, 0, -1),
        "set": lambda name: sorted(redis.smembers(name)),
        "zset": lambda name: redis.zrange(name, 0, -1, withscores=True),
    }
    for name in sorted(redis.keys()):
        kind = redis.type(name).decode()
        yield {"key": name.decode(), "type": kind, "value": _encode(readers[kind](name))}


def _encode(value):
    if not isinstance(value, bytes):
        return value if isinstance(value, float) else [_encode(each) for each in value]
    try:
        return value.decode()
    except UnicodeDecodeError:
        return {"base64": base64.b64encode(value).decode()}


def _decode(value):
    if isinstance(value, list):
        return [_decode(each) for each in value]
    if isinstance(value, dict):
        return base64.b64decode(value["base64"])
    return value.encode() if isinstance(value, str) else value


def _create(service, first, headers):
    """One of everything, and its address. `first` is a job to compare with itself."""
    simulation = {"graph": {"family": "path", "nodes": 2}, "samples": 20}
    items = [{"name": "good", **tanks(0)}, {"name": "bad", "experiments": []}]
    bodies = {
        "/v1/identifications": SPEC | tanks(1) | {"options": {"method": "dmd", "delay_step": 1}},
        "/v1/simulations": simulation | {"dynamics": SPEC["dynamics"], "dt": SPEC["dt"]},
        "/v1/comparisons": {"question": "changed", "first": first["id"], "second": first["id"]},
        "/v1/batches": {"spec": SPEC, "items": items},
        f"{MONITOR}/readings": tanks(len(headers) + 10),
    }
    for path, body in bodies.items():
        response = service.http.post(path, json=body, headers=headers).raise_for_status()
        yield response.headers["Location"]


def main():
    with TemporaryDirectory() as directory:
        with Service(Path(directory)) as service:
            table = "time,tank1\n" + "".join(
                f"{k * SPEC['dt']:.1f},{value}\n"
                for k, value in enumerate(tanks(2)["experiments"][0]["channels"]["tank1"])
            )
            files = {"spec": (None, json.dumps(SPEC)), "files": ("tanks.csv", table)}
            first = service.http.post("/v1/identifications", files=files, headers=WAIT).json()
            service.http.put(MONITOR, json=SPEC | {"baseline_readings": 4}).raise_for_status()
            for seed in range(3, 7):
                service.submit(tanks(seed), f"{MONITOR}/readings", headers=WAIT)
            addresses = [f"/v1/jobs/{first['id']}", *_create(service, first, WAIT)]
        with Service(Path(directory), workers=0) as service:
            addresses += _create(service, first, {})  # these stay queued
            canceled = service.http.post("/v1/identifications", **KEYED).headers["Location"]
            service.http.post(f"{canceled}/cancel").raise_for_status()
            addresses += [canceled, "/v1/jobs", "/v1/monitors", MONITOR]
            lines = [
                {"address": address, "answer": service.http.get(address).raise_for_status().json()}
                for address in addresses
            ]
            lines += _dump(service.redis)
    PATH.write_text("".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines))


if __name__ == "__main__":
    main()
