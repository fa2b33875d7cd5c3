"""`[programs.firm_service]`"""

from typing import Annotated

from pydantic import Field

from adapters.site.fields import DemandPrice, Power, quantity
from adapters.site.programs.keys import NameKeys, NoticeKeys, Surcharge
from adapters.site.schedules import Holidays, WindowSection
from controller.calendar import DAY
from controller.market.programs.firm_service.program import FirmService
from controller.market.tariff.periods import Period


class FirmServiceSection(NameKeys, NoticeKeys, WindowSection):
    level: Power
    """The site's total load must stay under this level during an event."""
    penalty: Surcharge
    credit: DemandPrice = 0.0
    """Paid monthly on the mean load above `level` in these `hours`, `days` and `months`."""
    holidays: Holidays = ()
    ready_for: Annotated[float, quantity("second", "4 h"), Field(ge=0, le=DAY)] = 0.0
    """The tanks always keep enough charge for an event of this length."""

    def program(self, name: str) -> FirmService:
        return FirmService(
            level_kw=self.level,
            penalty=self.penalty,
            credit=self.credit,
            credited=Period(self.windows(), self.holidays),
            ready_seconds=self.ready_for,
            name=name,
            notice=self.notice_rule(),
        )
