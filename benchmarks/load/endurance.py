"""The service under crowds and kills. Each trial yields (figure, whether its bar holds or None)."""

import json
import os
import random
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from statistics import median

import numpy as np

from benchmarks.load.callers import PATIENCE_SECONDS, SMALL, call, connect
from benchmarks.load.cost import timed
from tests.service.faults import FAULTY, await_run, labelled
from tests.services import Service
from worker.store import ENDINGS_CHANNEL

CLIENTS = 50
SECONDS_BETWEEN_KILLS = 3
# What "responsive" means here: a probe with the usual timeout of one second never fails.
PROBE_SECONDS = 1


def kills(directory, share):
    each, deadline = max(round(40 * share), 1), time.monotonic() + PATIENCE_SECONDS

    def client(_):
        statuses, jobs = [], []
        with connect(service) as connection:
            for _ in range(each):
                status, job = call(connection, "/v1/identifications", SMALL)
                statuses.append(status)
                while "id" in job and not job["finished_at"] and time.monotonic() < deadline:
                    status, job = call(connection, f"/v1/jobs/{job['id']}", wait=30)
                    statuses.append(status)
                jobs.append(job)
        return statuses, jobs

    with (
        Service(directory, workers=2) as service,
        service.redis.pubsub() as endings,
        ThreadPoolExecutor(CLIENTS) as pool,
    ):
        endings.subscribe(ENDINGS_CHANNEL)
        began, choose, killed = time.monotonic(), random.Random(0), 0
        clients = [pool.submit(client, number) for number in range(CLIENTS)]
        while wait(clients, SECONDS_BETWEEN_KILLS).not_done:
            # Only while there is a crowd: a last job alone would meet every kill.
            if service.redis.llen("rq:queue:netspectra-single") > 2:
                os.kill(service.pids(f"worker {choose.randint(1, 2)}")[-1], signal.SIGKILL)
                killed += 1
        seconds = time.monotonic() - began
        statuses = Counter(status for done in clients for status in done.result()[0])
        jobs = [job for done in clients for job in done.result()[1]]
        succeeded = [job for job in jobs if job["status"] == "succeeded"]
        changed = sum(service.read(job) != job for job in succeeded)
        messages = iter(lambda: endings.get_message(timeout=1), None)
        ends = Counter(message["data"] for message in messages if message["type"] == "message")
        again = service.log.count("back from a dead worker")
    twice = changed + sum(count > 1 for count in ends.values())
    faults = sum(count for status, count in statuses.items() if status >= 400)
    yield (
        f"{len(jobs)} jobs from {CLIENTS} clients in {seconds:.0f} s, {killed} workers killed, "
        f"{again} jobs taken back: {len(jobs) - len(succeeded)} lost or failed, {twice} with two "
        f"outcomes, {faults} error answers",
        len(succeeded) == len(ends) == CLIENTS * each and not (twice or faults),
    )


def recovery(directory, _):
    def bar(what, seconds):
        return f"a job runs again {seconds:.1f} s after {what} (bar: 30)", seconds < 30

    with Service(directory, command=FAULTY, job_tries=9) as first:
        job = first.submit(labelled(gate=directory / "never"))
        os.kill(await_run(first, job), signal.SIGKILL)
        yield bar("its process is killed", timed(lambda: await_run(first, job, 2)))
        os.kill(first.pids("worker 1")[-1], signal.SIGKILL)
        yield bar("its worker is killed", timed(lambda: await_run(first, job, 3)))
        first.stop(signal.SIGKILL)
    began = time.perf_counter()
    with Service(directory, command=FAULTY) as second:
        await_run(second, job)
        yield bar("everything is killed and started at once", time.perf_counter() - began)
        yield f"SIGTERM with a job running ends everything in {timed(second.stop):.1f} s", None


def probe_while(service, busy):
    """Times of /healthz, one every 20 ms, for as long as `busy()` holds."""
    times, deadline = [], time.monotonic() + PATIENCE_SECONDS
    with connect(service) as connection:
        while not times or (busy() and time.monotonic() < deadline):
            times.append(timed(lambda: call(connection, "/healthz")))
            time.sleep(0.02)
    figure = (
        f"/healthz took {1000 * median(times):.1f} ms (median), {1000 * max(times):.0f} at worst"
    )
    return figure, max(times) < PROBE_SECONDS


def waiters(directory, share):
    count = round(500 * share)
    with Service(directory, workers=0) as service, ExitStack() as stack:
        jobs = [service.submit(labelled()) for _ in range(count)]
        connections = [stack.enter_context(connect(service)) for _ in jobs]
        for connection, job in zip(connections, jobs, strict=True):
            connection.request("GET", f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=120"})
        until = time.monotonic() + 15  # long enough for all of them to look again once
        figure, responsive = probe_while(service, lambda: time.monotonic() < until)
        for job in jobs:
            service.http.post(f"/v1/jobs/{job['id']}/cancel")
        told = sum(json.load(each.getresponse())["status"] == "canceled" for each in connections)
    yield f"with {count} waiting, {figure}; {told} heard the end", responsive and told == count


def uploads(directory, share):
    """Ten channels of two slowly draining tanks, whose lambda_2 is 2."""
    rng, rows = np.random.default_rng(0), round(10**6 * share)
    time_axis = np.linspace(0, 5, rows, endpoint=False)
    values = np.exp(-np.outer(time_axis, [1, 3])) @ rng.uniform(0.5, 1, (2, 10))
    values += 1e-3 * rng.standard_normal(values.shape)
    spec = {"dynamics": {"A": -1, "B": 1, "C": 1}, "dt": 5 / rows}
    names = [f"tank{k}" for k in range(10)]
    np.savetxt(directory / "big.csv", values, "%.8f", ",", header=",".join(names), comments="")
    table = (directory / "big.csv").read_bytes()
    channels = dict(zip(names, values.T.tolist(), strict=True))
    document = json.dumps(spec | {"experiments": [{"channels": channels}]}).encode()
    del channels
    forms = {
        f"{len(table) / 1e6:.0f} MB of CSV": {
            "data": {"spec": json.dumps(spec)},
            "files": {"files": ("big.csv", table)},
        },
        f"{len(document) / 1e6:.0f} MB of JSON": {
            "content": (document[k : k + 2**16] for k in range(0, len(document), 2**16))
        },
    }
    with Service(directory) as service, ThreadPoolExecutor() as pool:
        for name, body in forms.items():
            began = time.perf_counter()
            sent = pool.submit(service.http.post, "/v1/identifications", **body)
            figure, responsive = probe_while(service, lambda sent=sent: not sent.done())
            accepted = time.perf_counter() - began
            job = service.finish(sent.result().raise_for_status().json())
            found = job["result"] and job["result"]["algebraic_connectivity"]
            yield (
                f"{values.size:,} values as {name}: accepted in {accepted:.1f} s, while {figure}; "
                f"after {time.perf_counter() - began:.0f} s, lambda_2 = "
                f"{found['value'] if found else job['error']} (true: 2)",
                responsive and bool(found) and abs(found["value"] - 2) < 0.01,
            )
