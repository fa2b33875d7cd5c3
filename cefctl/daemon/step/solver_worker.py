"""The solver's own process: QPs in on stdin, solutions out on stdout, until stdin closes."""

import os
import pickle
import signal
import sys

from cefctl.daemon.memory_use import skip_unused_libraries
from controller.errors import SolveError


def _die_in(seconds: int) -> None:
    """If the daemon was killed while a solver hangs, nobody else will end this process."""
    if hasattr(signal, "alarm"):
        signal.alarm(seconds)


def main() -> None:
    skip_unused_libraries()
    from controller.qp.solvers import solve

    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # whatever a solver prints is not an answer
    answer: object = "ready"
    try:
        while True:
            answers.write(pickle.dumps(answer))
            qp, solver, seconds = pickle.load(sys.stdin.buffer)
            _die_in(int(seconds) + 5)
            try:
                answer = solve(qp, solver)
            except SolveError as error:
                answer = error
            _die_in(0)
    except (EOFError, OSError, pickle.UnpicklingError):
        return


if __name__ == "__main__":
    main()
