"""Work on other threads, so that the caller's own is free to notice Ctrl-C."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError

_POLL_INTERVAL = 0.1  # seconds
_TIME_TO_STOP = 0.7  # seconds


class Workers:
    """Threads that share one task, count their work, and stop together.

    Python can stop no thread from outside, so each stops itself when it next counts. One that is
    deep in the compiler may not count for a minute, and is left to get there in the background.
    """

    def __init__(self) -> None:
        self._done = 0
        self._stopped = False
        self._counting = threading.Lock()
        self._outcomes: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()

    def count(self, work: int) -> None:
        """Add to the work done. This raises in a thread that should stop."""
        if self._stopped:
            raise CancelledError
        with self._counting:
            self._done += work

    def run(
        self, task: Callable[[], None], size: int, report: Callable[[int], None] = lambda done: None
    ) -> None:
        """Call `task` on `size` threads, and raise the first error. `report` gets the count."""
        threads = []
        try:
            for _ in range(size):
                thread = threading.Thread(target=self._attempt, args=(task,), daemon=True)
                thread.start()
                threads.append(thread)
            for _ in threads:
                self._wait_for_one(report)
        finally:
            self._stopped = True
            deadline = time.monotonic() + _TIME_TO_STOP
            for thread in threads:
                thread.join(max(deadline - time.monotonic(), 0))

    def _attempt(self, task: Callable[[], None]) -> None:
        try:
            task()
        except BaseException as error:
            self._outcomes.put(error)
        else:
            self._outcomes.put(None)

    def _wait_for_one(self, report: Callable[[int], None]) -> None:
        while True:
            try:
                error = self._outcomes.get(timeout=_POLL_INTERVAL)
                break
            except queue.Empty:
                pass
            report(self._done)
        if error is not None:
            raise error
