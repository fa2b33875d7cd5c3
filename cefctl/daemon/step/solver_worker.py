"""The solver's child process. It reads QPs from stdin and writes solutions to stdout."""

import os
import pickle
import signal
import sys

from cefctl.daemon.memory_use import skip_unused_libraries
from controller.errors import SolveError


def _exit_after(seconds: int) -> None:
    """Exit after `seconds`, so that a hung solver does not outlive a daemon that was killed."""
    if hasattr(signal, "alarm"):
        signal.alarm(seconds)


def main() -> None:
    skip_unused_libraries()
    from controller.qp.solvers import solve

    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # keep solver output out of the answer stream
    answer: object = "ready"
    try:
        while True:
            answers.write(pickle.dumps(answer))
            qp, solver, seconds = pickle.load(sys.stdin.buffer)
            _exit_after(int(seconds) + 5)
            try:
                answer = solve(qp, solver)
            except SolveError as error:
                answer = error
            _exit_after(0)
    except (EOFError, OSError, pickle.UnpicklingError):
        return


if __name__ == "__main__":
    main()
