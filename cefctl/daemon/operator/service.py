"""Handles requests from the console and the command line. It is thread-safe."""

import threading
from collections.abc import Callable
from typing import Any

from adapters.site import SiteConfig
from adapters.store import Store, changes
from cefctl.daemon.operator.changes import enter
from cefctl.daemon.operator.renamed_machines import carry_overrides
from cefctl.daemon.operator.what_if import WhatIf
from cefctl.daemon.step.stepper import Stepper
from controller.qp.solvers import Solve


class OperatorService:
    def __init__(
        self,
        store: Store,
        stepper: Stepper,
        now: Callable[[], float | None],
        request_plan: Callable[[], None],
        solve: Solve,
    ) -> None:
        self._store, self._stepper, self._now = store, stepper, now
        self._request_plan, self._changing = request_plan, threading.Lock()
        self._what_if = WhatIf(store, solve, lambda: stepper.snapshot)
        self.standing = store.run(changes.standing)

    def change(self, document: Any, via: str, *, signed_in: bool = False) -> dict[str, Any]:
        """Apply the change and request a new plan. Raises `InputError` if it is refused."""
        with self._changing:
            site, now = self._stepper.site, self._now()
            made = enter(self._store, site, now, document, via, signed_in=signed_in)
            self.standing = self._store.run(changes.standing)
        self._request_plan()
        return made

    def answer(
        self, kind: str, document: Any, via: str, *, signed_in: bool = False
    ) -> dict[str, Any]:
        """`kind` is `changes`, `previews` or `maintenance`."""
        if kind == "changes":
            return self.change(document, via, signed_in=signed_in)
        ask = self._what_if.preview if kind == "previews" else self._what_if.maintenance
        return ask(self._stepper.site, self._now(), document)

    def admit(self, config: SiteConfig) -> None:
        """Raises `InputError` for a site file that would orphan an override."""
        with self._changing:
            self._store.run(lambda db: carry_overrides(db, config, self._now()))
            self.standing = self._store.run(changes.standing)
