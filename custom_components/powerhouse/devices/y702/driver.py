"""What is polled from a Y-702, and what follows from it."""

from typing import Final

from ...bus.line import MasterLine
from ..first_contact import Profile
from ..poll import MEASUREMENT_PERIOD, SETTING_PERIOD, Kind, Poll
from ..polling import PollingDriver
from ..reading import Values, flag
from . import codec

STATE_PERIOD: Final = 0.04
_SOURCES: Final[dict[tuple[bool | None, bool | None], str]] = {
    (True, False): "normal",
    (False, True): "standby",
    (False, False): "none",
    (True, True): "both",
}
_BLOCKS: Final = (codec.NORMAL, codec.STANDBY, *codec.SETTINGS)


class Y702Driver(PollingDriver):
    """Proves the model by its voltage registers: an NHR-3800 would answer the coils too."""

    reported = (*codec.STATE_KEYS, *(key for block in _BLOCKS for key in block.keys))

    def __init__(
        self, line: MasterLine, address: int, protocol: str | None, profile: Profile
    ) -> None:
        super().__init__(line, address, protocol, profile)
        states = Poll(
            request=codec.read_states(address),
            decode=codec.decode_states,
            keys=codec.STATE_KEYS,
            kind=Kind.STATE,
            period=STATE_PERIOD,
            breakers=("normal_closed", "standby_closed"),
        )
        self._use([*map(self._poll, _BLOCKS), states])

    def _poll(self, block: codec.Block) -> Poll:
        is_setting = block in codec.SETTINGS
        return Poll(
            request=block.request(self.address),
            decode=block.decode,
            keys=block.keys,
            kind=Kind.SETTING if is_setting else Kind.MEASUREMENT,
            period=SETTING_PERIOD if is_setting else MEASUREMENT_PERIOD,
            proves=not is_setting,
            tolerances={} if is_setting else dict.fromkeys(block.keys, 2),
        )

    def _derive(self, raw: Values) -> Values:
        source = _SOURCES.get((flag(raw, "normal_closed"), flag(raw, "standby_closed")))
        return {"source": source, "both_closed": None if source is None else source == "both"}
