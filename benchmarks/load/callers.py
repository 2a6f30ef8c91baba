"""Callers that cost little, since they share the cores with the service, and their requests."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import numpy as np
from scipy.linalg import expm

from api_schemas.spec import EXAMPLE

SMALL = json.dumps(EXAMPLE).encode()
PATIENCE_SECONDS = 600


def connect(service):
    return closing(HTTPConnection(service.url.removeprefix("http://"), timeout=PATIENCE_SECONDS))


def call(connection, path, body=None, wait=0):
    connection.request("POST" if body else "GET", path, body, {"Prefer": f"wait={wait}"})
    response = connection.getresponse()
    return response.status, json.load(response)


def run_job(connection, body):
    status, job = call(connection, "/v1/identifications", body, wait=300)
    if (status, job["status"]) != (200, "succeeded"):
        raise RuntimeError(f"{status}: {job}")
    return job


def run_jobs(service, body, clients, each):
    """Seconds for `clients` callers to run `each` jobs, one after the other."""

    def client(_):
        with connect(service) as connection:
            for _ in range(each):
                run_job(connection, body)

    began = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        list(pool.map(client, range(clients)))
    return time.perf_counter() - began


def springs(masses=12, samples=1500, experiments=2, dt=0.2):
    """A request that keeps a core busy: noisy decays of a chain of masses, seen at one end."""
    rng = np.random.default_rng(0)
    weights = np.diag(rng.uniform(0.5, 1.5, masses - 1), 1)
    laplacian = np.diag((weights + weights.T).sum(axis=1)) - weights - weights.T
    unit = {"A": [[0, 1], [-1, -0.05]], "B": [0, 1], "C": [1, 0]}
    coupling = np.kron(laplacian, np.outer(unit["B"], unit["C"]))
    step = expm(dt * (np.kron(np.eye(masses), unit["A"]) - coupling))
    state, seen = rng.standard_normal((2 * masses, experiments)), []
    for _ in range(samples):
        seen.append(state[0] + 0.01 * rng.standard_normal(experiments))
        state = step @ state
    runs = [{"channels": {"end": run.tolist()}} for run in np.transpose(seen)]
    return json.dumps({"dynamics": unit, "dt": dt, "experiments": runs}).encode()
