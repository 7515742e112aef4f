"""Reading a DZZB-5, in whichever protocol it speaks."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Final

from ...bus.line import MasterLine, Priority
from ...bus.request import Request
from ..doubts import Cause, Doubt
from ..first_contact import Interpretation, Profile
from ..poll import Track, tracks_for
from ..polling import PollingDriver
from ..proof import WORKING_HERTZ, Proof, figures, has_a_working_side
from ..reading import Value, Values, number
from ..synchronism import DEAD_BELOW, FREQUENCIES, MEASURED, VOLTAGES
from . import conditions, modbus_like, pairs, polls, vendor
from .items import REST
from .modbus_like import FREQUENCIES_AS_LISTED, FREQUENCIES_AS_SHOWN, VOLTAGES_AS_LISTED
from .register_map import At0A, MapSearch, holds_frequencies
from .variants import MAPS, ONE_SIDE, PADDED_SIDE, PHASE_VOLTAGE

_NOT_DEAD: Final = range(50, 150)
"""Volts. A setting that reads so would permit no close."""
_POLLS: Final = {"modbus": polls.modbus_polls, "vendor": polls.vendor_polls}


class Dzzb5Driver(PollingDriver):
    """Silence is this device's normal state, so it is probed for as long as it takes."""

    zeros_permit_a_close = True
    reported = (
        *MEASURED,
        *(item.key for item in modbus_like.ITEMS.values() if not isinstance(item, pairs.Pair)),
    )

    def __init__(
        self, line: MasterLine, address: int, protocol: str | None, profile: Profile
    ) -> None:
        self._proof, self._search = Proof(self), MapSearch()
        self._doubt: Doubt | None = None
        self._format_seen: Cause | None = None
        self._lacks_voltages = False
        super().__init__(line, address, protocol, profile)
        self._choices = {
            name: tracks_for(make(address, profile.under(name).variants))
            for name, make in _POLLS.items()
            if protocol in {name, "auto"}
        }
        self._tracks = next(iter(self._choices.values()))

    def write(self, key: str, value: Value) -> Request:
        """Return the request that writes a flag or a setting."""
        write = vendor.write if self.protocol == "vendor" else modbus_like.write
        return write(self.address, key, value)

    def stop_requests(self) -> list[Request]:
        """Return the request that takes it out of service, in each protocol that it may speak."""
        last = self.remembered.get("protocol")
        return [
            (vendor if name == "vendor" else modbus_like).write(self.address, "in_service", False)
            for name in self._choices
            if name == last or last not in self._choices
        ]

    def has_read(self, key: str) -> bool:
        """Whether we hold a key's value, which tells a reported "none" from a missing one."""
        held = all(track.sieve.held for track in self._tracks_of((key,)))
        return held and key not in self._unexpected

    async def read_system_voltage(self, until: float) -> float | None:
        """Read the voltage that is hidden after a close, since it may be frozen."""
        fresh = await self.refresh(VOLTAGES, self._loop.time(), until)
        return number(self._raw, "system_voltage") if fresh else None

    def no_voltage_close(self) -> Request:
        """Return the request that closes on a dead bus."""
        if self.protocol == "vendor":
            return vendor.no_voltage_close(self.address)
        return modbus_like.no_voltage_close(self.address)

    def doubts(self) -> Iterator[Doubt]:
        yield from super().doubts()
        if self._doubt:
            yield self._doubt
        for side, variants in enumerate(zip(ONE_SIDE[::-1], PADDED_SIDE[::-1], strict=True)):
            if self.profile.variants.intersection(variants) and self.reading.connected:
                yield Doubt(Cause.ONE_SIDE, (FREQUENCIES[side], VOLTAGES[side]))

    async def interpretations(self) -> list[Interpretation]:
        frequencies, voltages = self._data(FREQUENCIES), self._data(VOLTAGES)
        maps = {self.profile.variants.intersection(MAPS): (frequencies, voltages)}
        is_odd = self._search.at_0a is not None and not self.reading.flag("readings_proven")
        if self.protocol == "modbus" and (is_odd or self._map_is_doubtful() or any(maps)):
            maps = await self._read_every_map() | maps
        others = {key: value for key, value in self._raw.items() if key not in MEASURED}
        return [
            Interpretation(
                name | variants,
                others | pairs.read_both(hertz, volts, variants),
                is_fallback=not variants.isdisjoint(PADDED_SIDE),
            )
            for name, (hertz, volts) in maps.items()
            if hertz and volts
            for variants in pairs.candidates(self.protocol, volts)
        ] or await super().interpretations()

    async def _read_every_map(self) -> dict[frozenset[str], tuple[bytes | None, bytes | None]]:
        maps = {frozenset({name}): places for name, places in MAPS.items()}
        maps[pairs.USUAL] = (self._frequencies_at(), VOLTAGES_AS_LISTED)
        indexes = sorted({index for places in maps.values() for index in places})
        data = {index: await self._read_pair(index) for index in indexes}
        return {name: (data[hertz], data[volts]) for name, (hertz, volts) in maps.items()}

    async def _read_pair(self, index: int) -> bytes | None:
        reply = await self.read_once(modbus_like.read(self.address, index, pairs.FREQUENCY))
        return reply and reply[modbus_like.DATA]

    async def _probe(self) -> None:
        if len(self._choices) == 1:
            await super()._probe()
            return
        # Protocol II goes first, and its rest follows both tries, so each round takes 2 s.
        for (name, tracks), rest in zip(self._choices.items(), (0, REST), strict=True):
            self._tracks, self.protocol = tracks, name
            request = replace(tracks[0].poll.request, rest=rest)
            await self._read(tracks[0], Priority.PROBE, request)
            if self.reading.connected:
                self.remembered["protocol"] = name
                return
            if self.mismatch:
                break
        self.protocol = "auto"

    async def _step(self) -> None:
        search = self._search
        has_answered = self._rests_on_0d() and self._data(FREQUENCIES)
        is_due = has_answered and search.is_due(self._loop.time(), proven=self._proof.has_read_live)
        if is_due and not self._is_pending(VOLTAGES):
            search.note(await self._read_pair(FREQUENCIES_AS_LISTED), self._loop.time())
            if search.at_0a is At0A.FREQUENCIES and not search.has_frequencies_at_0d:
                self._forget(FREQUENCIES)
                self._swap(self._track(FREQUENCIES))
        await super()._step()

    def _track(self, keys: Collection[str]) -> Track:
        return self._tracks_of(keys)[0]

    def _data(self, keys: Collection[str]) -> bytes | None:
        """Return the bytes that these values were read from."""
        tracks = self._tracks_of(keys)
        return next((t.sieve.held.frame[t.poll.data] for t in tracks if t.sieve.held), None)

    def _frequencies_at(self) -> int:
        return self._track(FREQUENCIES).poll.request.frame[3]

    def _rests_on_0d(self) -> bool:
        """Whether we read the frequencies at the example's place, and the rest by the table."""
        if self.protocol != "modbus" or not self._tracks or self.profile.variants & MAPS.keys():
            return False
        return self._frequencies_at() == FREQUENCIES_AS_SHOWN

    def _outdated_by(self, changed: Sequence[str]) -> Collection[str]:
        # Until it is read again, the breaker time is that of the close before.
        if "close_completed" in changed and self._raw["close_completed"]:
            return ("breaker_time",)
        # It was switched off and on too briefly for us to miss it.
        restarted = "close_completed" in changed and self.reading.flag("close_completed")
        return MEASURED if restarted else ()

    def _derive(self, raw: Values) -> Values:
        known, variants = self._is_map_known(), self.profile.variants
        values = {**raw, "input_voltage": 57.7 if PHASE_VOLTAGE in variants else None}
        if not known:
            values.update(dict.fromkeys((*modbus_like.UNSURE, *VOLTAGES)))
        if waits := self._measurements_wait(map_known=known):
            values.update(dict.fromkeys(MEASURED))
        values = self._examine(values)
        self._doubt = self._proof.doubt
        is_doubtful = not waits and self._map_is_doubtful()
        if is_doubtful and not (values["disagreement"] and known and not self._rests_on_0d()):
            values.update(dict.fromkeys(self._unmapped_keys()))
            self._doubt = Doubt(Cause.UNKNOWN_MAP, self._unmapped_keys(), figures(raw))
        is_phase = not self._proof.has_read_live and conditions.suggests_phase_voltage(values)
        if is_phase:
            self._doubt = Doubt(Cause.PHASE_VOLTAGE, ("fault_voltage",), figures(values))
        return {
            **conditions.derive({**values, "may_be_phase_voltage": is_phase or None}),
            "map_known": known,
            "close_item_known": known and not is_doubtful and not variants & MAPS.keys(),
            "protocol": self.protocol,
        }

    def _measurements_wait(self, *, map_known: bool | None) -> bool:
        """Whether something must be read first that can show the figures to be wrong."""
        # They may be those that it froze at a close.
        if map_known is None or (map_known and self._is_pending(("close_completed",))):
            return True
        proven = self._proof.has_read_live
        if self._rests_on_0d() and (data := self._data(FREQUENCIES)):
            search = self._search
            search.has_frequencies_at_0d |= holds_frequencies(data)
            is_live = self._system_has(_NOT_DEAD)
            if search.at_0a is None and not (search.has_frequencies_at_0d and (proven or is_live)):
                return True
        return not proven and self._is_pending(MEASURED)

    def _other_format(self) -> Cause | None:
        """Return what another number format would make of an unproven device's readings."""
        frequencies, voltages = self._data(FREQUENCIES), self._data(VOLTAGES)
        if self.protocol != "vendor" or self._proof.has_read_live or self.profile.variants:
            return None
        return pairs.other_format(frequencies, voltages) if frequencies and voltages else None

    def _examine(self, values: Values) -> dict[str, Value]:
        now, other = self._loop.time(), self._other_format()
        # Low figures fit every format, so they do not end a doubt. Nor do figures that fit two.
        if not has_a_working_side(self._raw):
            self._format_seen = other or self._format_seen
        elif other is None:
            self._format_seen = None
        # At 0D, a frequency with no voltage is more likely a setting at 0B than hum.
        is_doubtful = self._rests_on_0d() and self._system_has(range(DEAD_BELOW))
        found = self._format_seen if self.protocol == "vendor" and self._data(VOLTAGES) else None
        values = (
            self._proof.without_early_zeros(values, self._restart, now) if not found else values
        )
        return self._proof.examine(values, now, found, can_prove=not (other or is_doubtful))

    def _system_has(self, volts: range) -> bool:
        """Whether the system side reads a working frequency, and such a voltage."""
        hertz, voltage = (number(self._raw, keys[0]) for keys in (FREQUENCIES, VOLTAGES))
        is_working = hertz is not None and WORKING_HERTZ[0] <= hertz <= WORKING_HERTZ[1]
        return is_working and voltage is not None and int(voltage) in volts

    def _is_map_known(self) -> bool | None:
        """Whether the table holds for the settings and the states."""
        if self.protocol == "vendor" or self.profile.variants & MAPS.keys():
            return True
        if self._search.at_0a is At0A.SETTINGS and self._rests_on_0d() and not self.profile.passed:
            return False
        voltages = self._tracks_of(VOLTAGES)
        if any(track.ever_answered for track in voltages):
            return True
        self._lacks_voltages |= any(track.given_up for track in voltages)
        return False if self._lacks_voltages else None

    def _map_is_doubtful(self) -> bool:
        """Whether 0B may hold something else than the voltages, and 0C than the close."""
        if self.protocol != "modbus" or not any(map(self._data, (FREQUENCIES, VOLTAGES))):
            return False
        if self._is_map_known() is False:
            return True
        is_odd = any(key in self._unexpected for key in VOLTAGES)
        at_0d = self._rests_on_0d() and self._data(FREQUENCIES) is not None
        return (
            is_odd or (at_0d and not self._system_has(_NOT_DEAD))
        ) and not self._proof.has_read_live

    def _unmapped_keys(self) -> tuple[str, ...]:
        data = self._data(FREQUENCIES)
        frequencies = FREQUENCIES if data and any(data) and not holds_frequencies(data) else ()
        return (*VOLTAGES, "no_voltage_state", *frequencies)
