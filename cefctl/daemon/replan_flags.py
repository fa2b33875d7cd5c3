"""Flags that say when the current step should be reviewed or replanned within its interval."""

from dataclasses import dataclass

# Late readings come in a burst, and a tank may report every few seconds.
_PAUSE_SECONDS = 15.0


@dataclass
class ReplanFlags:
    """The intake thread sets the flags, and the daemon's loop reads and clears them."""

    is_outdated: bool = False
    """An event or a machine's availability has changed."""
    has_late_readings: bool = False
    has_fresh_level: bool = False
    reviewed_at: float = 0.0
    corrected_at: float = 0.0

    def planned(self, now: float) -> None:
        """Call this before the step reads the store, so that no later change is missed."""
        self.is_outdated = self.has_late_readings = self.has_fresh_level = False
        self.reviewed_at = self.corrected_at = now

    def is_correction_due(self, now: float, period: float) -> bool:
        return bool(period) and now - self.corrected_at >= period

    def is_review_due(self, now: float) -> bool:
        has_changes = self.has_late_readings or self.has_fresh_level
        return has_changes and now - self.reviewed_at >= _PAUSE_SECONDS

    def take(self, now: float, *, corrects: bool) -> bool:
        """Clear the flags for a review, and return whether it has late readings to check."""
        checks_late_readings, self.has_late_readings, self.has_fresh_level = (
            self.has_late_readings,
            False,
            False,
        )
        self.reviewed_at, self.corrected_at = now, now if corrects else self.corrected_at
        return checks_late_readings
