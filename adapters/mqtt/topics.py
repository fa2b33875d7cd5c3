"""The topics under a site's prefix."""


class Topics:
    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.event = f"{prefix}/cbp/event"
        self.machines = f"{prefix}/machines"
        self.clock = f"{prefix}/clock"
        self.setpoints = f"{prefix}/setpoints"
        self.plan = f"{prefix}/plan"
        self.flexibility = f"{prefix}/flexibility"
        self.status = f"{prefix}/status"
        self.alarms = f"{prefix}/alarms"

    def bridge(self, name: str) -> str:
        return f"{self.prefix}/bridges/{name}"

    def bridge_memory(self, name: str) -> str:
        """The topic that retains a bridge's state across restarts."""
        return f"{self.bridge(name)}/memory"

    def telemetry(self, point: str) -> str:
        return f"{self.prefix}/telemetry/{point}"

    def forecast(self, point: str) -> str:
        return f"{self.prefix}/forecast/{point}"
