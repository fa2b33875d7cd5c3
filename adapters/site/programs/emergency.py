"""`[programs.emergency]`"""

from adapters.site.programs.keys import BaselineKeys, NameKeys, NoticeKeys, Surcharge
from controller.market.programs.emergency.program import Emergency


class EmergencySection(NameKeys, NoticeKeys, BaselineKeys):
    payment: Surcharge
    """The price paid for the energy shed below the baseline during an event."""

    def program(self, name: str) -> Emergency:
        return Emergency(self.payment, self.baseline(), name=name, notice=self.notice_rule())
