"""Runs the control step on a thread and enforces its deadlines."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from adapters.site.service import DaemonSection
from cefctl.daemon.step.solver_process import SolverProcess
from controller.advice.decision import ControllerState, Decision
from controller.cycle import Controller
from controller.errors import SolveError
from controller.forecast import ForecastSource
from controller.qp.standard import Qp, Solution
from controller.realtime.fallback import fallback_decision
from controller.site import Site
from controller.state import Observations

log = logging.getLogger("cefctl.step")

_MAX_ABANDONED = 3


@dataclass(frozen=True)
class Outcome:
    """A decision, with the solver failures and timeouts that a replay needs to reproduce it."""

    decision: Decision
    solver_calls: tuple[str, ...] = ()
    cut_short: str = ""


def fallback(site: Site, seen: Observations, memory: ControllerState, cause: str) -> Outcome:
    return Outcome(fallback_decision(site, seen, memory, cause), cut_short=cause)


class Planner:
    """A solver process that overruns is killed. A step's thread cannot be killed, so one that
    overruns is abandoned with its controller, and the next step gets a new controller."""

    def __init__(
        self, site: Site, new_forecasts: Callable[[], ForecastSource], deadlines: DaemonSection
    ) -> None:
        self._site, self._new_forecasts, self._deadlines = site, new_forecasts, deadlines
        self._abandoned: list[threading.Thread] = []
        self._renew()

    def _renew(self) -> None:
        forecasts = self._new_forecasts()
        self.solver = solver = SolverProcess(self._deadlines.solver_deadline)
        calls: list[str] = []

        def solve(qp: Qp, name: str) -> Solution:
            try:
                solution = solver.solve(qp, name)
            except SolveError as error:
                calls.append(str(error))
                raise
            calls.append("")
            return solution

        self.controller, self._calls = Controller(self._site, forecasts, solve), calls

    @property
    def is_hung(self) -> bool:
        """Whether so many steps are hung that only a restart will help."""
        return sum(thread.is_alive() for thread in self._abandoned) >= _MAX_ABANDONED

    def decide(
        self, seen: Observations, memory: ControllerState, is_stopping: Callable[[], bool] = bool
    ) -> Outcome | None:
        """Run one step. Return None only if `is_stopping` interrupted it."""
        if self.is_hung:
            return fallback(self._site, seen, memory, "earlier steps still hang")
        step, done, seconds = self.controller.step, [], self._deadlines.step_deadline

        def work() -> None:
            try:
                done.append(step(seen, memory))
            except Exception:
                log.exception("The step failed.")

        self._calls.clear()
        thread = threading.Thread(target=work, name="step", daemon=True)
        thread.start()
        deadline = time.monotonic() + seconds
        while thread.is_alive() and (left := deadline - time.monotonic()) > 0:
            if is_stopping():
                return None
            thread.join(min(left, 0.2))
        if done:
            return Outcome(done[0], tuple(self._calls))
        if not thread.is_alive():
            cause = "the step failed; the log says how"
            return fallback(self._site, seen, ControllerState(), cause)
        self._abandoned = [*filter(threading.Thread.is_alive, self._abandoned), thread]
        self.close()
        self._renew()
        return fallback(self._site, seen, memory, f"the step took over {seconds:g} s")

    def close(self) -> None:
        self.solver.close()
