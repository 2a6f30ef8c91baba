"""A container's health check: status 0 if a worker on this host has a live heartbeat.

It imports nothing of the project's, to stay cheap when it runs every few seconds.
"""

import os
import socket
import sys

from redis import Redis

if __name__ == "__main__":
    store = Redis.from_url(os.environ["NETSPECTRA_REDIS_URL"])
    ours = store.sscan_iter("rq:workers", match=f"rq:worker:{socket.gethostname()}-*")
    sys.exit(not any(store.exists(worker) for worker in ours))
