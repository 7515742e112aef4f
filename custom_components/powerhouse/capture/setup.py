"""What a recording says about each device on its line."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..devices import MODELS, Model
from ..devices.driver import Driver
from ..devices.first_contact import Profile
from ..devices.reading import Value


@dataclass(frozen=True, slots=True)
class Setup:
    """All that is needed to make a device's driver again."""

    model: Model
    address: int
    protocol: str | None
    profile: Profile = field(default_factory=Profile)
    remembered: Mapping[str, Value] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Model, driver: Driver, profile: Profile) -> Setup:
        """Describe a driver as it is now, with the profile that it was made with."""
        return cls(model, driver.address, driver.protocol, profile, dict(driver.remembered))

    @classmethod
    def parse(cls, data: Any) -> Setup:
        """Read what `as_json` wrote, or a device of older diagnostics. Or raise `ValueError`."""
        data = expect(data, dict, "a device")
        name, protocol = data.get("model"), data.get("protocol")
        model = next((each for each in MODELS.values() if name in (each.key, each.name)), None)
        if model is None:
            raise ValueError(f"{name!r:.40} is no model that this release knows")
        if protocol is not None and protocol not in model.protocols:
            raise ValueError(f"a {model.name} has no protocol {protocol!r:.40}")
        settings = expect(data.get("settings", {}), dict, "a device's settings")
        address = data.get("address", settings.get("address"))
        if isinstance(address, bool) or address not in model.addresses(protocol):
            raise ValueError(f"a {model.name} cannot have the address {address!r:.40}")
        remembered = expect(data.get("remembered", {}), dict, "remembered")
        if any(isinstance(each, list | dict) for each in remembered.values()):
            raise ValueError("remembered holds something that is no value")
        return cls(model, int(address), protocol, _profile(data.get("profile", {})), remembered)

    def as_json(self) -> dict[str, Any]:
        """Return it in JSON's types. It holds no name that a user has given."""
        profile = self.profile
        return {
            "model": self.model.name,
            "address": self.address,
            "protocol": self.protocol,
            "profile": {
                "passed": profile.passed,
                "variants": sorted(profile.variants),
                "protocol": profile.protocol,
                "contradicted": profile.contradicted,
            },
            "remembered": dict(self.remembered),
        }


def _profile(data: Any) -> Profile:
    data = expect(data, dict, "a profile")
    variants = expect(data.get("variants", []), list, "variants")
    return Profile(
        passed=expect(data.get("passed", False), bool, "passed"),
        variants=frozenset(expect(each, str, "a variant") for each in variants),
        protocol=expect(data.get("protocol") or "", str, "a profile's protocol") or None,
        contradicted=expect(data.get("contradicted", False), bool, "contradicted"),
    )


def expect[T](value: object, kind: type[T], name: str) -> T:
    """Pass a value of the right type, or raise `ValueError`."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} is missing, or has the wrong type")
    return value
