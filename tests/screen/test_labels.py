"""The cards have a label for every check that the station can list."""

import re

import pytest

from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.devices.proof import DISAGREEMENTS, MAY_NOT_BE_MEASURING
from custom_components.powerhouse.hub import get_hub
from custom_components.powerhouse.screen.files import FOLDER
from custom_components.powerhouse.station.callers import Caller
from custom_components.powerhouse.station.commands import rules
from tests.rig import DZZB5, PTQ, SPEED, Y702, only


@pytest.mark.parametrize("language", ["en", "zh-Hans"])
async def test_every_check_has_a_label(rig, hass, language):
    names = (DZZB5, PTQ, SPEED, Y702)
    await rig.add_line(only(*names), data={Y702: {"permissives": ["switch.permit"]}}, settle=0)
    station = get_hub(hass).station
    devices = station.devices.values()
    assert {device.model.key for device in devices} == set(MODELS)

    codes = {cause.value for cause in DISAGREEMENTS}
    codes |= {MAY_NOT_BE_MEASURING, "unexpected_value"}
    for device in devices:
        device.driver.mismatch = device.driver.line.may_deliver_late = True
        device.driver.error_code = 6
        device.driver.line.other_master, device.driver.line.yaml_hubs = True, ("hub",)
        station.commands.watches[device].stop_begun()
        for command in device.model.commands.values():
            for kind, value in (("user", True), ("automation", False)):
                value = "standby" if command.key == "priority" else value  # noqa: PLW2901
                order = rules.Order(device, command, value, Caller("id", "Name", kind))
                checks = (
                    *rules.who(device, order.caller, command.nature),
                    *rules.standing(order),
                    *rules.interlocks(order),
                    *station.commands.watches.checks(order, None, 0),
                )
                codes |= {check.code for check in checks}

    phrases = (FOLDER / f"text/{language}.js").read_text()
    assert set(re.findall(r'"check\.(\w+)"', phrases)) == codes
