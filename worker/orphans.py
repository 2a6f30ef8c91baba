"""Keep a process from outliving the one that started it, and tell when one has died."""

import ctypes
import hashlib
import os
import signal
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

PR_SET_PDEATHSIG = 1
_LIBC = ctypes.CDLL(None)


def die_with(parent: int) -> None:
    """Call in a new child: Linux then kills it when `parent` dies, even by SIGKILL."""
    if sys.platform == "linux":
        _LIBC.prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)


def process_tag() -> str:
    """Names this process, for `has_died`."""
    return f"{os.getpid()}@{_pid_space()}"


def has_died(tag: str) -> bool:
    """True only if that is certain, so never for a process of another host or container."""
    pid, _, space = tag.partition("@")
    if not space or space != _pid_space():
        return False
    try:
        with suppress(PermissionError):
            os.kill(int(pid), 0)
    except ProcessLookupError:
        return True
    return False


@cache
def _pid_space() -> str:
    """The same for processes that see each other's ids. Host names are not: containers share."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()
        namespace = Path("/proc/self/ns/pid").readlink()
    except OSError:
        return ""
    return hashlib.sha256(f"{boot}{namespace}".encode()).hexdigest()[:16]
