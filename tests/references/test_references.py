"""A change that is meant to alter the plans must record the references again."""

import pytest

from tests.references.plants import SITES
from tests.references.steps import RECORDED, differences


@pytest.mark.parametrize("plant", SITES)
def test_a_step_repeats_its_recorded_cost_and_setpoints(plant):
    cost, setpoint_kw, other_machines = differences(RECORDED / f"{plant}.json.xz")
    assert cost < 1e-6
    assert setpoint_kw < 5
    assert other_machines == 0
