from controller.market.programs.events import Event

__all__ = ["Event"]
