"""What the machines of a plant without water tanks may do by themselves."""

import pytest

from adapters.site import load_site
from controller.advice.renaming import renames_since
from controller.plant.live import MachineReport
from controller.staging.feedback import ActiveCommands, machine_faults
from controller.staging.records import MachineRecord, MachineSetpoint
from tests.support.mixed_plant import write_mixed_site


@pytest.fixture
def plant(tmp_path):
    return load_site(write_mixed_site(tmp_path)).site.plant


@pytest.mark.parametrize(
    ("outputs", "machines", "faulty"),
    [
        # Each machine has whether it was commanded on, and its output.
        ({"chiller": 1400, "chiller_ice": 100}, {"chiller": [(1, 700), (1, 700), (1, 100)]}, []),
        ({"chiller_ice": 455}, {"chiller": [(1, 0)]}, ["chiller 1"]),
        ({"engine": 800}, {"engine": [(1, 0)]}, ["engine 1"]),
        ({"engine": 800}, {"engine": [(1, 390)]}, []),
        ({"engine": 800}, {"engine": [(1, 800)], "boiler": [(0, 150)]}, []),
        ({"engine": 800, "boiler": 200}, {"engine": [(1, 800)], "boiler": [(1, 0)]}, []),
        ({"boiler": 900}, {"boiler": [(1, 0)]}, ["boiler 1"]),
        ({"boiler": 1000}, {"boiler": [(1, 0), (1, 980)]}, ["boiler 1"]),
        ({"boiler": 900}, {"boiler": [(1, 500), (0, 380)]}, ["boiler 2"]),
    ],
)
def test_only_what_the_load_cannot_explain_is_a_fault(plant, outputs, machines, faulty):
    named = {f"{g} {n}": one for g, own in machines.items() for n, one in enumerate(own, 1)}
    records = {name: MachineRecord(bool(on), 1) for name, (on, _) in named.items()}
    reports = {name: MachineReport(kw > 0, 3600, 1, kw) for name, (_, kw) in named.items()}
    commands = ActiveCommands(records, outputs, 1, {"ice_tank": 2000, "east": 950})
    assert list(machine_faults(plant, commands, reports, {}, 3600, is_auto=True)) == faulty


def test_a_renamed_chiller_takes_its_ice_mode_along(plant):
    groups = [(g.name.replace("chiller", "old"), g.machines) for g in plant.groups]
    before = [MachineSetpoint(m, name, False, 0, 0) for name, own in groups for m in own]
    assert renames_since(before, plant, {}) == {"old": "chiller", "old_ice": "chiller_ice"}
