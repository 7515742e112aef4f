"""What the records action says of a close is what the plant did."""

from asyncio import sleep

import pytest

from tests.rig import DZZB5, only


async def test_a_report_agrees_with_the_plant(rig):
    await rig.add_line(only(DZZB5))
    rig.station.run("slow_breaker")
    await rig.command(DZZB5, "in_service", True)
    rig.plant.unit_1.pin(frequency=50.15)
    await rig.until(DZZB5, "closes", "1")
    await sleep(5)

    page = await rig.hass.services.async_call(
        "powerhouse", "get_records", {"kind": "report"}, blocking=True, return_response=True
    )

    [truth], [report] = rig.plant.closes, [each["data"] for each in page["records"]]
    assert report["slip"] == pytest.approx(truth.slip, abs=0.01)
    assert report["system_voltage"] == pytest.approx(truth.system_voltage, abs=0.1)
    assert report["incoming_voltage"] == pytest.approx(truth.incoming_voltage, abs=0.1)
    assert report["breaker_time"] == report["suggested_lead_time"] == 150
    assert report["estimated_closing_error"] == pytest.approx(truth.angle, abs=0.3)
