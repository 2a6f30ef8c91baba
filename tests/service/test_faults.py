"""An accepted job ends with one outcome, whatever dies meanwhile."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from api_schemas.spec import EXAMPLE
from tests.service.faults import FAULTY, OutsideStore, await_run, frozen, labelled, runs
from tests.services import Program, Service, eventually, is_alive
from worker import batches, queues
from worker.store import Store

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it needs prctl and /proc")


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("faulty"), command=FAULTY) as running:
        yield running


@pytest.fixture
def gate(tmp_path):
    yield (path := tmp_path / "gate")
    path.touch()


def load(service, gate):
    """One job that runs until the gate opens, three that wait behind it, and its process."""
    jobs = [service.submit(labelled(gate=gate)) for _ in range(4)]
    return jobs, await_run(service, jobs[0])


def lasting_keys(service, jobs):
    names = (name for job in jobs for name in service.redis.keys(f"*{job['id']}*"))
    return [name for name in names if service.redis.ttl(name) == -1]


def assert_all_succeed(service, jobs):
    assert [service.finish(job)["status"] for job in jobs] == ["succeeded"] * len(jobs)


def test_a_job_whose_process_is_killed_runs_again_first(faulty, gate):
    jobs, process = load(faulty, gate)
    os.kill(process, signal.SIGKILL)
    await_run(faulty, jobs[0], 2)
    gate.touch()
    assert_all_succeed(faulty, jobs)


@linux_only
def test_a_killed_worker_is_replaced_and_its_job_runs_again_first(faulty, gate):
    jobs, process = load(faulty, gate)
    os.kill(faulty.pids("worker 1")[-1], signal.SIGKILL)
    eventually(lambda: not is_alive(process))
    await_run(faulty, jobs[0], 2)
    gate.touch()
    assert_all_succeed(faulty, jobs)
    assert [len(runs(faulty, job)) for job in jobs] == [2, 1, 1, 1]
    eventually(lambda: not lasting_keys(faulty, jobs))


def kept_process(service):
    """The process that has run two small jobs in a row, and waits for a third."""

    def idle():
        workers = service.redis.smembers("rq:workers")
        return {service.redis.hget(worker, "state") for worker in workers} == {b"idle"}

    def twice():
        first, second = (runs(service, service.run(EXAMPLE)) for _ in range(2))
        eventually(idle)
        return first == second and is_alive(first[0]) and first[0]

    return eventually(twice)


def test_small_jobs_share_a_process_whose_death_costs_no_try(faulty):
    os.kill(kept_process(faulty), signal.SIGKILL)
    assert len(runs(faulty, faulty.run(EXAMPLE))) == 1


def test_a_job_canceled_while_it_is_handed_over_never_runs(faulty):
    with frozen(kept_process(faulty)):
        job = faulty.submit(EXAMPLE)
        eventually(lambda: faulty.redis.exists(f"rq:executions:{job['id']}"))
        assert faulty.http.post(f"/v1/jobs/{job['id']}/cancel").is_success
    faulty.run(EXAMPLE)
    assert runs(faulty, job) == []
    assert not faulty.redis.keys(f"rq:*{job['id']}*")


def test_the_job_of_a_silent_host_runs_elsewhere_and_has_one_outcome(faulty, gate, tmp_path):
    job = faulty.submit(labelled(gate=gate))
    silent = [await_run(faulty, job), faulty.pids("worker 1")[-1]]
    with frozen(*silent), Program(tmp_path, "worker", redis_url=faulty.redis_url, workers=1):
        done = faulty.finish(job)
    gate.touch()
    faulty.await_log(f"job_id={job['id']} Ended")
    assert done["status"] == "succeeded"
    assert faulty.read(job) == done
    eventually(lambda: not lasting_keys(faulty, [job]))


def test_probes_answer_while_the_store_hangs(faulty):
    with frozen(faulty.pids("store")[-1]):
        assert ready(faulty).status_code == 503
        assert faulty.http.head("/healthz").status_code == 200
    faulty.run(EXAMPLE)


@pytest.mark.parametrize("victim", ["API", "store"])
def test_running_work_is_not_disturbed_when_another_part_is_killed(faulty, gate, victim):
    jobs, _ = load(faulty, gate)
    before = faulty.pids(victim)
    os.kill(before[-1], signal.SIGKILL)
    gate.touch()
    assert_all_succeed(faulty, jobs)
    assert len(faulty.pids(victim)) == len(before) + 1
    assert len(runs(faulty, jobs[0])) == 1


def test_a_job_that_was_popped_and_never_started_is_not_lost(faulty, gate):
    jobs, _ = load(faulty, gate)
    queue = queues.job_queue(Store(faulty.redis), bulk=False)
    assert faulty.redis.lmove(queue.key, queue.intermediate_queue_key).decode() == jobs[1]["id"]
    gate.touch()
    assert_all_succeed(faulty, jobs)


@pytest.mark.parametrize("action", ["cancel", "delete"])
def test_cancel_and_delete_stop_lapack(faulty, action):
    job = faulty.submit(labelled(fault="lapack"))
    process, address = await_run(faulty, job), f"/v1/jobs/{job['id']}"
    with ThreadPoolExecutor() as pool:
        waiter = pool.submit(faulty.http.get, address, headers={"Prefer": "wait=100"})
        if action == "cancel":
            assert faulty.http.post(f"{address}/cancel").json()["status"] == "canceled"
            assert waiter.result().json()["status"] == "canceled"
        else:
            assert faulty.http.delete(address).status_code == 204
            assert waiter.result().json()["status"] in ("canceled", 404)
    eventually(lambda: not is_alive(process))
    faulty.run(EXAMPLE)
    assert len(runs(faulty, job)) == 1
    assert f"job_id={job['id']} Ended" not in faulty.log
    left = [name.decode() for name in faulty.redis.keys(f"*{job['id']}*")]
    assert sorted(name.split(":")[1] for name in left) == (
        ["job", "parts"] if action == "cancel" else []
    )


@pytest.mark.parametrize(
    ("fault", "code", "words", "tries"),
    [
        ("die", "crashed", "each of 3 tries", 3),
        pytest.param("memory", "memory_limit", "more than 4000 MB", 1, marks=linux_only),
        ("raise", "internal", "operator", 1),
        ("refuse", "invalid_input", "Record for longer.", 1),
    ],
)
def test_a_failed_job_says_why(faulty, fault, code, words, tries):
    job = faulty.finish(faulty.submit(labelled(fault=fault)))
    assert (job["status"], job["error"]["code"], job["result"]) == ("failed", code, None)
    assert words in job["error"]["message"]
    assert "for the log alone" not in str(job)
    assert job["error"]["pointer"] == ("/experiments/0" if fault == "refuse" else None)
    assert len(runs(faulty, job)) == tries


def test_a_job_ends_even_if_its_batch_is_damaged(faulty, gate):
    spec = {name: value for name, value in labelled(gate=gate).items() if name != "experiments"}
    body = {"spec": spec, "items": [{"experiments": EXAMPLE["experiments"]}]}
    batch = faulty.submit(body, "/v1/batches")
    faulty.redis.set(batches.batch_key(batch["id"]), "damaged")
    gate.touch()
    job = faulty.finish({"id": batch["items"][0]["job_id"]})
    assert job["error"]["code"] == "internal"
    assert len(runs(faulty, job)) == 1


def test_limits_on_time_and_tries(start_service):
    service = start_service(command=FAULTY, job_seconds=3, job_tries=2)
    poison, endless = (service.submit(labelled(fault=name)) for name in ("kill_worker", "lapack"))
    assert service.finish(endless)["error"]["code"] == "time_limit"
    assert service.finish(poison)["error"]["code"] == "crashed"
    assert (len(runs(service, endless)), len(runs(service, poison))) == (1, 2)
    service.run(EXAMPLE)


@linux_only
def test_every_job_is_done_after_everything_was_killed(start_service, gate):
    first = start_service(command=FAULTY)
    done = first.run(EXAMPLE)
    jobs, process = load(first, gate)
    first.stop(signal.SIGKILL)
    eventually(lambda: not any(map(is_alive, [process, *first.pids()])))
    gate.touch()
    second = start_service()
    assert second.read(done) == done
    assert_all_succeed(second, jobs)


def test_sigterm_finishes_quick_work_and_requeues_the_rest(start_service, gate, tmp_path):
    first = start_service(command=FAULTY, workers=2, job_tries=1)
    quick, slow = (first.submit(labelled(gate=path)) for path in (gate, tmp_path / "never"))
    processes = [await_run(first, job) for job in (quick, slow)]
    first.process.terminate()
    first.await_log("Stopping the worker 2")
    gate.touch()
    assert first.stop() == 0
    assert not any(map(is_alive, [*processes, *first.pids()]))
    second = start_service(workers=0)
    assert second.read(slow)["status"] == "queued"  # and not failed, though it had one try
    assert second.read(quick)["status"] == "succeeded"


def assert_unavailable(service):
    for response in (service.http.post("/v1/identifications", json=EXAMPLE), ready(service)):
        assert response.status_code == 503
        assert int(response.headers["Retry-After"]) > 0
    assert service.http.get("/healthz").status_code == 200


def ready(service):
    return service.http.get("/readyz")


def test_an_outside_store_that_is_away_or_full(tmp_path, gate):
    with (
        OutsideStore(tmp_path) as store,
        Service(tmp_path / "api", redis_url=store.url, workers=0) as api,
        Program(tmp_path / "far", "worker", command=FAULTY, redis_url=store.url, workers=1) as far,
    ):
        done = api.run(EXAMPLE)
        job = api.submit(labelled(gate=gate))
        await_run(far, job)

        store.kill()
        assert_unavailable(api)
        assert api.http.get(f"/v1/jobs/{job['id']}").status_code == 503
        assert "netspectra_store_up 0.0" in api.http.get("/metrics").text
        store.start()
        eventually(lambda: ready(api).is_success)

        store.redis.config_set("maxmemory", 1)
        assert_unavailable(api)
        gate.touch()
        far.await_log(rf"job_id={job['id']} Waiting for the store: .*maxmemory")
        assert api.read(done) == done
        assert api.http.delete(f"/v1/jobs/{done['id']}").status_code == 204
        store.redis.config_set("maxmemory", 0)

        assert_all_succeed(api, [job, api.submit(EXAMPLE)])
        assert ready(api).is_success
        assert len(runs(far, job)) == len(api.pids("API")) == 1
