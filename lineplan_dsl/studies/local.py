"""Runs side by side on this machine."""

import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from lineplan_dsl.studies import process
from lineplan_dsl.studies.parcel import Parcel


def run_locally(
    parcels: Sequence[Parcel], *, jobs: int, cores: int
) -> Generator[tuple[Parcel, process.Reply], None, None]:
    """Yield each run as it ends. Those under way have at most `cores` threads between them."""
    waiting = deque(parcels)
    under_way: dict[Future[process.Reply], Parcel] = {}
    stop = threading.Event()

    def has_room(parcel: Parcel) -> bool:
        busy = sum(other.threads for other in under_way.values())
        return not under_way or (len(under_way) < jobs and busy + parcel.threads <= cores)

    with ThreadPoolExecutor(jobs) as watchers:
        try:
            while waiting or under_way:
                while waiting and has_room(waiting[0]):
                    parcel = waiting.popleft()
                    under_way[watchers.submit(process.perform, parcel, stop)] = parcel
                # On Windows, Ctrl-C does not end a wait.
                for future in wait(under_way, 0.25, FIRST_COMPLETED).done:
                    yield under_way.pop(future), future.result()
        finally:
            stop.set()
