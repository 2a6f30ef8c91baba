"""Feed a monitor with readings of a simulated ring of masses, until a spring breaks.

With `netspectra serve` running:  python examples/monitor.py http://127.0.0.1:8000
"""

import argparse
import os
import secrets

from netspectra import Recording, Unit
from netspectra.simulation import Graph, Scenario, simulate
from netspectra_cli.client import Client

MASS = {"A": [[0, 1], [-1, -0.1]], "B": [0, 1], "C": [1, 0]}
# From, to and stiffness. The last one, far from the sensor on mass 0, is the one that breaks.
SPRINGS = [(0, 1, 1.2), (1, 2, 0.8), (3, 4, 1.4), (4, 0, 0.6), (2, 3, 1.0)]
SPEC = {
    "dynamics": MASS,
    "network": {"directed": False},
    "baseline_readings": 5,
    "false_alarm_rate": 0.01,
    "min_change": 0.03,
}
BREAKS_AT, LAST = 9, 12


def measure(number: int) -> Recording:
    """Stands in for a logger: three ring-downs, seen by one noisy sensor."""
    graph = Graph.from_edges(SPRINGS if number < BREAKS_AT else SPRINGS[:-1])
    scenario = Scenario(graph, Unit(**MASS), dt=0.25, samples=200, experiments=3, noise=0.01)
    return simulate(scenario, seed=number).recording


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("url", help="of the service")
    url, name = parser.parse_args().url, f"ring-{secrets.token_hex(3)}"
    with Client(url, token=os.environ.get("NETSPECTRA_TOKEN")) as client:
        client.monitors.put(name, SPEC)
        for number in range(1, LAST + 1):
            if number == BREAKS_AT:
                print("A spring breaks.")
            reading = client.monitors.add_reading(name, measure(number))
            print(f"Reading {reading.number}: {reading.state}")
            if reading.state == "changed":
                print(reading.evidence.reason)
                print(f"The report is at {url}/v1/monitors/{name}/report")
                return
    raise SystemExit("The monitor did not notice.")


if __name__ == "__main__":
    main()
