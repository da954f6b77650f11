"""Running jobs here, in local processes, or on Dask, a few at a time."""

from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING

from bayes_shark.errors import InputError
from bayes_shark.studies.jobs import Job, Outcome, execute

if TYPE_CHECKING:
    from distributed import Client
    from loky import ProcessPoolExecutor

#: How often a job is started again after its process dies.
_TRIES = 3
#: Idle seconds after which a local worker leaves, as it must if its driver was killed.
_IDLE = 30


class _Local:
    """Local processes, replaced if one dies. Loky's need no ``__main__`` guard in a script."""

    def __init__(self, workers: int) -> None:
        self.room, self._workers = 2 * workers, workers
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, job: Job) -> Future[Outcome]:
        from loky import ProcessPoolExecutor

        for _ in range(_TRIES):
            if self._pool is None:
                single = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
                self._pool = ProcessPoolExecutor(self._workers, timeout=_IDLE, env=single)
            try:
                future: Future[Outcome] = self._pool.submit(execute, job)
                return future
            except BrokenExecutor:
                self.close()
        raise InputError("Worker processes die as they start. Use one worker to see why.")

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=True, kill_workers=True)
        self._pool = None


class _Dask:
    def __init__(self, client: "Client") -> None:
        self._client, self._executor = client, client.get_executor(pure=False)

    @property
    def room(self) -> int:
        return max(2, 2 * sum(self._client.nthreads().values()))

    def submit(self, job: Job) -> Future[Outcome]:
        future: Future[Outcome] = self._executor.submit(execute, job)
        return future

    def close(self) -> None:
        self._executor.shutdown(wait=False)


@contextmanager
def dask_client(address: str | None) -> Iterator["Client | None"]:
    """A client of the scheduler at ``address``, or ``None`` without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install bayes-shark's extra, [dask].") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        yield client


def outcomes(
    jobs: Iterable[Job], workers: int, client: "Client | None"
) -> Iterator[tuple[str, Outcome]]:
    """Each job's key and outcome, as it finishes. Jobs are made only as there is room for them."""
    if client is None and workers == 1:
        yield from ((job.key, execute(job)) for job in jobs)
        return
    pool = _Local(workers) if client is None else _Dask(client)
    waiting, suspects = iter(jobs), list[tuple[Job, int]]()
    running: dict[Future[Outcome], tuple[Job, int]] = {}
    try:
        while True:
            # A dead process takes its whole pool's jobs with it, so those run again one by one.
            if suspects and not running:
                job, tries = suspects.pop()
                running[pool.submit(job)] = job, tries
            elif not suspects:
                room = max(pool.room - len(running), 0)
                running |= {pool.submit(job): (job, 1) for job in islice(waiting, room)}
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, tries = running.pop(future)
                try:
                    outcome = future.result()
                except (Exception, CancelledError) as error:
                    if isinstance(error, BrokenExecutor) and tries < _TRIES:
                        suspects.append((job, tries + 1))
                        continue
                    outcome = Outcome.failure(error)
                yield job.key, outcome
    finally:
        pool.close()
