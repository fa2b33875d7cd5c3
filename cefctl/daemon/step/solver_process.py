"""Runs the solver in a child process, because a hung process can be killed and a thread cannot."""

import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO, cast

from controller.errors import SolveError
from controller.qp.standard import Qp, Solution

_STARTUP_SECONDS = 60.0
_PREEMPT_SECONDS = 0.5


class SolverProcess:
    """Runs one solve at a time; any thread may close it. It unpickles only its child's output."""

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self._is_closed = self._is_low_priority = False
        self._lock = threading.Lock()
        self._start()

    def _start(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cefctl.daemon.step.solver_worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the daemon
        )
        self._is_ready = False

    def wait_ready(self) -> None:
        if self._is_closed:
            raise SolveError("the daemon gave up on this step")
        if self._process.poll() is not None:
            self._end()
            self._start()
        if not self._is_ready:
            self._exchange(None, _STARTUP_SECONDS)
            self._is_ready = True

    def solve(self, qp: Qp, solver: str) -> Solution:
        while not self._lock.acquire(timeout=_PREEMPT_SECONDS):
            if self._is_low_priority:
                self._process.kill()
        try:
            self.wait_ready()
            return self._ask(qp, solver)
        finally:
            self._lock.release()

    def solve_low_priority(self, qp: Qp, solver: str) -> Solution:
        """Solve at low priority. The solve is killed if it keeps a call to `solve` waiting."""
        with self._lock:
            self.wait_ready()
            self._is_low_priority = True
            try:
                return self._ask(qp, solver)
            finally:
                self._is_low_priority = False

    def _ask(self, qp: Qp, solver: str) -> Solution:
        began = time.monotonic()
        answer = self._exchange((qp, solver, self.deadline), self.deadline)
        # On a busy host the timer may fire late, and the outcome should not depend on that.
        if time.monotonic() - began > self.deadline:
            raise SolveError(f"it gave no answer within {self.deadline:g} s")
        if isinstance(answer, SolveError):
            raise answer
        return cast(Solution, answer)

    def _exchange(self, request: object, seconds: float) -> object:
        process, overdue = self._process, threading.Event()
        requests, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)

        def give_up() -> None:
            overdue.set()
            process.kill()

        timer = threading.Timer(seconds, give_up)
        timer.daemon = True
        timer.start()
        try:
            if request is not None:
                requests.write(pickle.dumps(request))
                requests.flush()
            return pickle.load(answers)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._end()
            why = f"gave no answer within {seconds:g} s" if overdue.is_set() else "crashed"
            raise SolveError(f"it {why}") from None
        finally:
            timer.cancel()

    def _end(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                cast(IO[bytes], pipe).close()

    def close(self) -> None:
        self._is_closed = True
        self._end()
