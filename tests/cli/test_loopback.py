import pytest
from aiohttp import ClientConnectorDNSError
from homeassistant import bootstrap
from homeassistant.components.network import util as network_util
from homeassistant.helpers import aiohttp_client

from custom_components.powerhouse.cli import loopback


@pytest.fixture
def confined(monkeypatch):
    monkeypatch.setattr(bootstrap, "DEFAULT_INTEGRATIONS", {"frontend", "marketplace"})
    monkeypatch.setattr(loopback, "DEFAULT_BIND", ["0.0.0.0", "::"])
    monkeypatch.setattr(aiohttp_client, "_async_make_resolver", None)
    monkeypatch.setattr(network_util, "async_get_source_ip", None)
    loopback.confine()


def test_neither_the_marketplace_nor_a_wildcard_address_is_left(confined):
    assert sorted(bootstrap.DEFAULT_INTEGRATIONS) == ["frontend"]
    assert loopback.DEFAULT_BIND == ["127.0.0.1"]


async def test_home_assistants_web_client_knows_no_other_name(hass, confined):
    with pytest.raises(ClientConnectorDNSError, match="stays on this computer"):
        await aiohttp_client.async_get_clientsession(hass).get("http://station.localhost/")


async def test_localhost_is_still_known():
    addresses = await loopback.LocalResolver().resolve("localhost")
    assert {address["host"] for address in addresses} == {"127.0.0.1"}
