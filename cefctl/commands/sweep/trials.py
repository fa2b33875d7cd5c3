"""Runs the trials that a folder does not hold yet, and saves each as it finishes."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from adapters.files.output import json_text, write_files
from cefctl.commands.sweep.workers import on_a_cluster, on_this_machine
from cefctl.reports.terminal import note, progress_bar
from controller.errors import InputError
from sim.sweep.trial import Figures, Trial


@dataclass
class TrialRunner:
    """A trial's file is named after a digest of all its inputs, so a stale one is never used."""

    folder: Path
    jobs: int | None = None
    scheduler: str | None = None
    _has_run: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        if self.jobs and self.scheduler:
            raise InputError("--jobs is for this machine and --scheduler for a cluster. Give one.")

    def saved(self, trial: Trial) -> Figures | None:
        """The trial's saved figures, or None if its file is missing or damaged."""
        try:
            saved = json.loads((self.folder / f"{trial.key}.json").read_bytes())
            figures: Figures = saved["figures"]
            return figures if saved["key"] == trial.key else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def _report_saved(self, wanted: set[str], found: int) -> None:
        others = {path.stem for path in self.folder.glob("*.json")} - wanted
        if found:
            note(f"Resuming: {found} of {len(wanted)} trials are already in {self.folder}.")
        if others and found < len(wanted) and not self._has_run:
            note(
                f"{len(others)} saved trials in {self.folder} are not used: they were run with "
                "other settings, or the site, the data, the events or cefctl have changed."
            )
        self._has_run = True

    def __call__(self, trials: Sequence[Trial]) -> list[Figures]:
        """The figures of each trial, in order. Equal trials are run once."""
        distinct = {trial.key: trial for trial in trials}
        done = {key: found for key, trial in distinct.items() if (found := self.saved(trial))}
        self._report_saved(set(distinct), len(done))
        if left := [trial for key, trial in distinct.items() if key not in done]:
            finishing = (
                on_a_cluster(left, self.scheduler)
                if self.scheduler
                else on_this_machine(left, self.jobs)
            )
            with progress_bar("Backtesting") as on_progress:
                on_progress(len(done), len(distinct))
                for key, figures in finishing:
                    text = json_text({"key": key, "figures": figures}, indent=None)
                    write_files(self.folder, {f"{key}.json": text})
                    done[key] = json.loads(text)["figures"]
                    on_progress(len(done), len(distinct))
        return [done[trial.key] for trial in trials]
