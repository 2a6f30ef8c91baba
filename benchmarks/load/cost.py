"""What the service adds to a job. Each trial yields (figure, whether its bar holds or None)."""

import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context
from statistics import median

from api_schemas.spec import IdentificationRequest
from benchmarks.load.callers import SMALL, connect, run_job, run_jobs, springs
from tests.services import Service
from worker import translation


def timed(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def library_call(body):
    request = IdentificationRequest.model_validate_json(body)
    recording = translation.to_recording(request.experiments, request.dt)
    return lambda: translation.identify(request, recording)


def overhead(directory, share):
    direct, pairs = library_call(SMALL), []
    with Service(directory) as service, connect(service) as connection:
        for _ in range(round(100 * share)):
            time.sleep(0.05)  # the worker tidies up after it has answered
            pairs.append((timed(direct), timed(lambda: run_job(connection, SMALL))))
    library, served = (1000 * median(times) for times in zip(*pairs, strict=True))
    yield (
        f"a small job takes {served:.0f} ms through the service and {library:.0f} ms in the "
        f"library: {served - library:.0f} ms more (medians; bar: under 100)",
        served - library < 100,
    )


def call_library(body):
    library_call(body)()


def scaling(directory, share):
    """Plain processes run the same jobs, to show what the machine's second core is worth."""
    body, turns, jobs = springs(), max(round(12 * share), 1), 8
    served, plain = {1: 0, 2: 0}, {1: 0, 2: 0}
    with ExitStack() as stack:
        spawn = get_context("spawn")
        pools = {n: stack.enter_context(ProcessPoolExecutor(n, spawn)) for n in plain}
        services = {n: stack.enter_context(Service(directory / str(n), workers=n)) for n in served}

        def run_plainly(count):
            list(pools[count].map(call_library, [body] * jobs))

        for count in pools:
            run_plainly(count)  # starts the processes
        for _ in range(turns):  # short ones, so that a swing in the machine's speed hits all alike
            for count, service in services.items():
                served[count] += run_jobs(service, body, clients=4, each=jobs // 4)
                plain[count] += timed(partial(run_plainly, count))
    ratio = served[1] / served[2]
    yield (
        f"two workers give {ratio:.2f} times the throughput of one, on jobs of "
        f"{served[1] / (turns * jobs):.2f} s (bar: 1.7); two plain processes give "
        f"{plain[1] / plain[2]:.2f}",
        ratio >= 1.7,
    )


def store(directory, share):
    def usage():
        info = service.redis.info()
        return {
            "commands": info["total_commands_processed"],
            "traffic": info["total_net_input_bytes"] + info["total_net_output_bytes"],
            "cpu": info["used_cpu_sys"] + info["used_cpu_user"],
            "kept": sum(map(service.redis.memory_usage, service.redis.keys("netspectra:*"))),
            "time": time.perf_counter(),
        }

    def used_per(count, action):
        before = usage()
        action()
        after = usage()
        # Less the commands of `usage` itself.
        after["commands"] -= 2 + keys
        return {name: (after[name] - before[name]) / count for name in before}

    with Service(directory) as service:
        keys = 0
        idle = used_per(5, lambda: time.sleep(5))
        yield f"an idle worker sends {idle['commands']:.0f} commands a second", None
        synced = median(timed(lambda: service.redis.incr("synced")) for _ in range(200))
        yield f"a synced write takes {1000 * synced:.2f} ms", None
        for name, body, count in (("small", SMALL, 100), ("springs", springs(), 10)):
            count, keys = max(round(count * share), 2), len(service.redis.keys("netspectra:*"))
            job = used_per(count, lambda b=body, c=count: run_jobs(service, b, clients=1, each=c))
            yield (
                f"a {name} job ({len(body) / 1e3:.1f} kB of JSON, {job['time']:.2f} s) costs "
                f"{job['commands']:.0f} commands, {job['traffic'] / 1e3:.0f} kB of traffic, "
                f"{job['kept'] / 1e3:.1f} kB kept and {1000 * job['cpu']:.1f} ms of the store's "
                f"CPU: half a core feeds {job['time'] / job['cpu'] / 2:.0f} such workers",
                None,
            )
