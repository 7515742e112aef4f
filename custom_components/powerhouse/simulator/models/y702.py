"""The Y-702 transfer switch."""

from ..encoding import bits, word
from ..plant import Plant, Position, StationService, Supply
from ..timing import Delay
from .device import Heard
from .modbus import ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, ModbusSlave, RefusedError, counted, two_words

SETTINGS = {
    0x06: "normal_overvoltage",
    0x07: "normal_undervoltage",
    0x08: "standby_overvoltage",
    0x09: "standby_undervoltage",
    0x0A: "transfer_delay",
    0x0B: "return_delay",
    0x0C: "start_delay",
    0x0D: "stop_delay",
}
VOLTAGES = range(0x14, 0x1A)
MOVES: dict[int, tuple[str, Position]] = {
    0: ("close_normal", "normal"),
    1: ("open_both", "none"),
    2: ("close_standby", "standby"),
}
MODES = {4: "automatic", 5: "auto_return", 6: "normal_priority"}
ON = 0xFF00
EXAMPLE = {0x26: 0x14, 0x28: 0x14, 0x2A: 0x05}


class Y702(ModbusSlave):
    """Starts the standby set and moves the load, always through both-open."""

    addresses = range(1, 33)

    mode_coil_toggles = False
    """FF00 to coil 4 toggles the mode and 0000 does nothing, instead of each setting it."""
    show_delay = 0.0
    """Seconds for which the coils keep their old state after a write."""
    stuck = False
    """The mechanism does not move."""
    stuck_open = False
    """The mechanism opens, and does not close."""
    strict_silence = False
    """Ignore a request with less than four characters of silence before it."""
    runs_standby_in_manual = True
    """The standby set runs in manual mode, so that there is a source to transfer to."""
    transit_time = 1.0
    single_phase = False
    """Only phase A is connected and watched."""
    counts_per_volt = 1
    threshold_counts_per_volt: float | None = None
    """None for the same as the voltages."""
    counts_per_second = 1
    register_step = 1
    """With 2, a read returns every second register, and zero for those that do not exist."""
    example_map = False
    """It has the three registers of the manual's example, and no others."""
    reserved_bit = False
    coils_reversed = False
    """The first coil is the highest bit."""
    counts_coils = False
    """A reply's length byte counts coils, not bytes."""
    flags_inverted = False
    """A source's flag is 1 while it is healthy."""
    flag_delay = 0.0
    """Seconds for which a source that has failed is still flagged as healthy."""
    opens_before_closing = True
    """Without this, a remote close is ignored while the other breaker is closed."""
    remote_in_automatic = True
    """Without this, a remote move is ignored in automatic."""
    priority_moves_load = True
    """Without this, a new priority counts from the next failure of a source."""

    def __init__(
        self, plant: Plant, address: int = 1, service: StationService | None = None
    ) -> None:
        self.service = service or plant.service
        super().__init__(plant, address)

    def reset(self) -> None:
        super().reset()
        self.automatic = self.auto_return = self.normal_priority = True
        self.normal_overvoltage = self.standby_overvoltage = 264
        self.normal_undervoltage = self.standby_undervoltage = 187
        self.transfer_delay = 3
        self.return_delay = 5
        self.start_delay = 2
        self.stop_delay = 5

    def _restart(self) -> None:
        super()._restart()
        self._moving = False
        self._held = (0, 0.0)
        self._stays = False
        self._healthy_until = [0.0, 0.0]
        self._start, self._stop, self._transfer, self._return = (Delay() for _ in range(4))

    @property
    def normal_ok(self) -> bool:
        return self._within(self.service.normal, self.normal_undervoltage, self.normal_overvoltage)

    @property
    def standby_ok(self) -> bool:
        return self._within(
            self.service.standby, self.standby_undervoltage, self.standby_overvoltage
        )

    def _within(self, supply: Supply, low: float, high: float) -> bool:
        watched = supply.voltages[:1] if self.single_phase else supply.voltages
        return low <= min(watched) and max(watched) <= high

    def tick(self, time: float) -> None:
        for source, ok in enumerate((self.normal_ok, self.standby_ok)):
            if ok:
                self._healthy_until[source] = time + self.flag_delay
        self.auto_return = self.auto_return or not self.normal_priority
        self._run_standby_set(time)
        target = self._target() if self.automatic and not self._moving else None
        if self._transfer.elapsed(target == "standby", time, self.transfer_delay):
            self.move("standby", time)
        if self._return.elapsed(target == "normal", time, self.return_delay):
            self.move("normal", time)

    def move(self, target: Position, time: float) -> None:
        """Drive the mechanism, as the panel's keys do."""
        if self.stuck:
            return
        self._timers.cancel()
        self._moving = False
        if target != self.service.position:
            self.service.move("none", time)
            if target != "none":
                self._moving = True
                self._timers.at(
                    time + self.transit_time, self._arrive, target, time + self.transit_time
                )

    def _arrive(self, target: Position, time: float) -> None:
        self._moving = False
        if not self.stuck_open:
            self.service.move(target, time)

    def _run_standby_set(self, time: float) -> None:
        standby = self.service.standby
        if not self.automatic:
            standby.running = standby.running or self.runs_standby_in_manual
            return
        needed = self.service.standby_closed or not (self.normal_ok and self.normal_priority)
        if self._start.elapsed(needed, time, self.start_delay):
            standby.running = True
        if self._stop.elapsed(standby.running and not needed, time, self.stop_delay):
            standby.running = False

    def _target(self) -> Position | None:
        position = self.service.position
        sources: list[tuple[Position, bool]] = [
            ("normal", self.normal_ok),
            ("standby", self.standby_ok),
        ]
        healthy = [name for name, ok in (sources if self.normal_priority else sources[::-1]) if ok]
        self._stays = self._stays and position in healthy
        if not healthy or self._stays or position in {"both", healthy[0]}:
            return None
        return healthy[0] if self.auto_return or position not in healthy else None

    def hear(self, heard: Heard) -> bytes | None:
        if self.strict_silence and heard.silence < 4 - 1e-3:
            return None
        return super().hear(heard)

    def _serve(self, function: int, data: bytes, heard: Heard) -> bytes:
        if function not in {0x01, 0x03, 0x05}:
            raise RefusedError(ILLEGAL_FUNCTION)
        start, number = two_words(data)
        if function == 0x01 and (start, number) == (0, 8):
            return bytes([8 if self.counts_coils else 1, self._coils(heard.end)])
        if function == 0x03 and 1 <= number <= 3:
            step = self.register_step
            return counted([self._register(start + step * n, first=not n) for n in range(number)])
        if function == 0x05 and (start in MOVES or start in MODES) and number in {0, ON}:
            self._write(start, number == ON, heard)
            return data
        raise RefusedError(ILLEGAL_ADDRESS)

    def _coils(self, time: float) -> int:
        held, until = self._held
        if time < until:
            return held
        normal_ok, standby_ok = (
            (ok or time < until) and not self.measures_nothing
            for ok, until in zip(
                (self.normal_ok, self.standby_ok), self._healthy_until, strict=True
            )
        )
        coils = (
            self.service.normal_closed,
            normal_ok == self.flags_inverted,
            self.service.standby_closed,
            standby_ok == self.flags_inverted,
            self.automatic,
            self.auto_return or not self.normal_priority,
            self.normal_priority,
            self.reserved_bit,
        )
        return bits(*(coils[::-1] if self.coils_reversed else coils))

    def _register(self, address: int, *, first: bool) -> int:
        if self.example_map:
            if address in EXAMPLE:
                return EXAMPLE[address]
        elif address in SETTINGS:
            name, per_volt = SETTINGS[address], self.threshold_counts_per_volt
            scale = self.counts_per_second if "delay" in name else per_volt or self.counts_per_volt
            return word(getattr(self, name) * scale)
        elif address in VOLTAGES:
            return word(self._volts(*divmod(address - VOLTAGES.start, 3)) * self.counts_per_volt)
        if first or self.register_step == 1:
            raise RefusedError(ILLEGAL_ADDRESS)
        return 0

    def _volts(self, source: int, phase: int) -> float:
        if self.measures_nothing or (phase and self.single_phase):
            return 0.0
        service = self.service
        return service.measure(service.standby if source else service.normal, phase)

    def _write(self, coil: int, on: bool, heard: Heard) -> None:
        if heard.refuse:
            raise RefusedError(ILLEGAL_ADDRESS)
        self._held = (self._coils(heard.end), heard.end + self.show_delay)
        if coil in MODES:
            self._accept(MODES[coil], heard.data)
            self._stays = self._stays or (coil == 6 and not self.priority_moves_load)
            toggles = coil == 4 and self.mode_coil_toggles
            setattr(self, MODES[coil], self.automatic != on if toggles else on)
        elif on:
            kind, target = MOVES[coil]
            self._accept(kind, heard.data)
            is_free = self.opens_before_closing or "none" in {target, self.service.position}
            if is_free and (self.remote_in_automatic or not self.automatic):
                self.move(target, heard.end)
