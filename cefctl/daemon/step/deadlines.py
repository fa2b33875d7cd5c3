"""The control step under deadlines that are held from outside it."""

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

_MOST_ABANDONED = 3


@dataclass(frozen=True)
class Outcome:
    """A decision, with the accidents that a replay could not otherwise repeat."""

    decision: Decision
    solver_calls: tuple[str, ...] = ()
    cut_short: str = ""


def fallback(site: Site, seen: Observations, memory: ControllerState, cause: str) -> Outcome:
    return Outcome(fallback_decision(site, seen, memory, cause), cut_short=cause)


class Planner:
    """A solver that overruns is killed. A step that overruns is a thread, which cannot be: it is
    left behind with its controller, and the next step gets new ones."""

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
    def is_wedged(self) -> bool:
        """So many steps hang that only a restart will help."""
        return sum(thread.is_alive() for thread in self._abandoned) >= _MOST_ABANDONED

    def decide(
        self, seen: Observations, memory: ControllerState, is_stopping: Callable[[], bool] = bool
    ) -> Outcome | None:
        """None only if `is_stopping` cut it short."""
        if self.is_wedged:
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
            return fallback(
                self._site, seen, ControllerState(), "the step failed; the log says how"
            )
        self._abandoned = [*filter(threading.Thread.is_alive, self._abandoned), thread]
        self.close()
        self._renew()
        return fallback(self._site, seen, memory, f"the step took over {seconds:g} s")

    def close(self) -> None:
        self.solver.close()
