"""What ties a party to the launcher that started it. A party started by hand has no tie."""

import json
import os
import shutil
import sys
import threading
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from tieline_protocol import events
from tieline_protocol.exits import ExitCode

STARTED = time.monotonic()
# Parties solve side by side, and a pool of BLAS threads in each costs memory and start-up time.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
TEMPLATE_FLAG = "--template"
_VARIABLE = "TIELINE_SUPERVISION"


@dataclass(frozen=True)
class Supervision:
    started: float
    """When the user's command began, on the monotonic clock."""
    is_launched: bool = True
    member: str | None = None
    descriptor: int | None = None
    """The coordinator's listening socket."""
    scratch: str | None = None
    """The folder of throw-away keys."""
    warm_up_seconds: float = 0.0
    """The CPU time that the template had used when it forked this party."""

    def environment(self) -> dict[str, str]:
        return {**os.environ, **ONE_THREAD, _VARIABLE: json.dumps(asdict(self))}


def attach() -> Supervision:
    """From here on, a launched party ends as soon as its launcher does, however that ends."""
    supervision = _given()
    if not supervision.is_launched:
        return supervision
    # On Windows, a read that waits on standard input itself holds up the loading of libraries.
    pipe = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    threading.Thread(target=_end_with_launcher, args=(supervision, pipe), daemon=True).start()
    events.LOGGER.addFilter(lambda record: getattr(record, "event", None) != "answered")
    return supervision


def report_effort(answer_seconds: Mapping[str, float] | None = None) -> None:
    events.detail(
        "effort",
        "CPU time and memory of this process.",
        cpu_seconds=time.process_time(),
        warm_up_seconds=_given().warm_up_seconds,
        peak_memory_mb=_peak_memory_bytes() / 1e6,
        answer_seconds=answer_seconds or {},
    )


def _given() -> Supervision:
    if _VARIABLE not in os.environ:
        return Supervision(STARTED, is_launched=False)
    return Supervision(**json.loads(os.environ[_VARIABLE]))


def _end_with_launcher(supervision: Supervision, pipe: int) -> None:
    os.read(pipe, 1)  # only the launcher holds the other end, and it never writes
    if supervision.scratch:
        shutil.rmtree(supervision.scratch, ignore_errors=True)
    os._exit(ExitCode.FAILED)


def _peak_memory_bytes() -> int:
    if sys.platform == "linux":  # where getrusage would count the launcher's memory too
        status = Path("/proc/self/status").read_bytes()
        return int(status.partition(b"VmHWM:")[2].split()[0]) * 1024
    if sys.platform == "win32":
        import psutil

        return int(psutil.Process().memory_info().peak_wset)
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024
