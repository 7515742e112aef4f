"""What a PTQ2000C does, whichever protocol it speaks."""

from abc import abstractmethod
from dataclasses import replace

from ...plant import Bay, Plant, Unit
from ...timing import now
from ..device import Device, Heard
from ..synchronizing import Trimmer, pulse_time
from .differences import Differences
from .measuring import condition, limits, measure
from .state import Channel, Fault, Mode, Order, RunState, Settings, Status

SETTLING_TIME = 1.0  # from a start until the first close is possible
NOTHING = RunState(0, 0, 0, 0, 0, 0, 0, 0, False, False, Fault(0), False)


class Ptq2000c(Differences, Device):
    """A unit on the first channel and the tie line on the second."""

    result: Status | None = None

    def __init__(self, plant: Plant, address: int = 1, unit: Unit | None = None) -> None:
        self.unit = unit or plant.unit_2
        super().__init__(plant, address)

    def reset(self) -> None:
        self.settings = Settings()
        self.channels = [
            Channel(self.unit, lead_time=0.3),
            Channel(self.plant.tie, Mode.LINE),
            *(Channel() for _ in range(6)),
        ]
        super().reset()
        self.selector_fault = False

    def _restart(self) -> None:
        self.selected = 0
        self.host_power_angle: int | None = None
        self.go_idle()
        self.result = None

    def go_idle(self) -> None:
        """End a run and forget its result, without a report."""
        self._timers.cancel()
        self.running = self.approved = self._committed = self._pulsed = False
        self._latched = Fault(0)
        if not self.keeps_result:
            self.result = None
        self._condition: Status | None = None
        self._ready_at = 0.0
        self._trimmer = Trimmer()

    @abstractmethod
    def report(self, status: int, channel: int) -> None:
        """Send a short status to the host."""

    def _channel_byte(self, channel: int) -> int:
        """Return how a status frame names a channel."""
        return channel + self.first_channel if self.reports_name_channel else 0xFF

    @property
    def multi_channel(self) -> bool:
        return self.has_selector and self.settings.multi_channel

    @property
    def channel(self) -> Channel:
        return self.channels[self.selected]

    @property
    def bay(self) -> Bay:
        return self.channel.bay or self.unit

    @property
    def power_angle(self) -> int:
        return self.host_power_angle or self.settings.power_angle

    @property
    def state(self) -> RunState:
        faults = self._latched | (Fault.SELECTOR if self.selector_fault else Fault(0))
        return measure(self.plant, self.bay, self.channel, self.settings, self.power_angle, faults)

    @property
    def sent_state(self) -> RunState:
        """The run state as the host is told it."""
        state, no_pt = self.state, Fault.SYSTEM_PT | Fault.INCOMING_PT
        if self.sends_filler or not (self.running or self.connects_pts_when_idle):
            return replace(NOTHING, faults=no_pt)
        if not (self.running or self.measures_when_idle):
            return NOTHING
        if self.sets_no_pt_flags:
            return state
        faults = state.faults & ~no_pt
        return replace(state, faults=faults, blocked=state.blocked and bool(faults))

    def press(self, order: Order, channel: int | None = None) -> Status | None:
        """Start, abort or approve at the PFX-1's panel."""
        return self._obey(order, self.selected if channel is None else channel, at_panel=True)

    def _command(self, order: Order, argument: int, heard: Heard) -> Status | None:
        """Carry out the host's command, and report how it was taken."""
        if heard.refuse:
            self.report(Status.INVALID, self.selected)
            return Status.INVALID
        # Recorded even if the answer is "invalid": in another state it would have acted.
        self._accept(order.name.lower(), heard.data)
        return self._obey(order, argument, at_panel=False)

    def _obey(self, order: Order, argument: int, *, at_panel: bool) -> Status | None:
        status: Status | None = Status.INVALID
        match order:
            case Order.START:
                argument = argument if self.has_selector else 0
                status = self._start(argument)
                if status is Status.STARTED and self.extra_report:
                    self.report(self.extra_report, argument)
            case Order.ABORT:
                status = self._abort()
            case Order.APPROVE if argument == self.selected:
                status = self._approve(at_panel=at_panel)
            case Order.POWER_ANGLE if 10 <= argument <= 80 and self.channel.mode != Mode.GENERATOR:
                self.host_power_angle = argument
                status = Status.POWER_ANGLE_SET
        if status:
            named = order in {Order.START, Order.APPROVE} and argument < len(self.channels)
            self.report(status, argument if named else self.selected)
        return status

    def _abort(self) -> Status | None:
        answers = {"aborted": Status.ABORTED, "invalid": Status.INVALID, "none": None}
        status = Status.ABORTED if self.running else answers[self.idle_abort]
        # A pulse that has gone out cannot be called back.
        if not self._pulsed:
            self.go_idle()
        return status

    def _start(self, index: int) -> Status | None:
        if self.running:
            return Status.STARTED if index == self.selected else Status.INVALID
        usable = len(self.channels) if self.multi_channel else 1
        bay = self.channels[index].bay if index < usable else None
        if bay is None or bay.breaker.closed:
            return Status.INVALID
        if not self.selector_can_start:
            return Status.INVALID if self.reports_cannot_start else None
        self.go_idle()
        self.selected, self.running = index, True
        self._ready_at = now() + SETTLING_TIME
        return Status.STARTED

    def _approve(self, *, at_panel: bool) -> Status | None:
        state = self.state
        if self._pulsed or self.bay.breaker.closed:
            return Status.INVALID
        if state.faults & Fault.SYSTEM_PT:
            is_dead = state.system_voltage < self.dead_below
            if state.blocked or not is_dead or (self.dead_bus_needs_start and not self.running):
                return Status.INVALID
            self.running, self.result = True, None
            self._pulse(now())
        elif (
            not self.running
            or (self.settings.manual_close and not at_panel)
            or (
                self.approves_within_limits_only
                and (state.frequency_relation or state.voltage_relation)
            )
        ):
            return Status.INVALID
        self.approved = True
        return None

    def tick(self, time: float) -> None:
        if self.latches_faults:
            self._latched = self.state.faults
        if not self.running or self._committed:
            return
        state = self.state
        if (status := condition(state, self.channel.mode)) != self._condition:
            self._condition = status
            self.report(status, self.selected)
        if state.blocked and self.fault_ends_run:
            self.go_idle()
        if state.faults or self.bay.breaker.closed:
            return
        self._trim(state, time)
        waiting = (self.settings.needs_approval or self.settings.manual_close) and not self.approved
        beyond = state.frequency_relation or state.voltage_relation or state.angle_beyond
        if waiting or beyond or time < self._ready_at:
            return
        if state.same_frequency:
            self._pulse(time)
        elif (when := pulse_time(self.plant, self.bay, time, self.channel.lead_time)) is not None:
            self._committed = True
            self._timers.at(when, self._pulse, when)

    def _trim(self, state: RunState, time: float) -> None:
        if isinstance(self.bay, Unit) and self.channel.mode is Mode.GENERATOR:
            slip_limit, voltage_limit = limits(self.settings, self.channel)
            difference = state.incoming_voltage - state.system_voltage
            self._trimmer.trim(
                self.bay,
                time,
                (self.plant.slip(self.bay), slip_limit) if self.settings.trim_frequency else None,
                (difference, voltage_limit) if self.settings.trim_voltage else None,
            )

    def _pulse(self, time: float) -> None:
        self._committed = self._pulsed = True
        self.plant.pulse_close(self.bay, time)
        self._timers.at(
            time + self.bay.breaker.closing_time + self.report_delay + 0.001, self._finish
        )

    def _finish(self) -> None:
        result = Status.CLOSED if self.bay.breaker.closed else Status.FAILED
        self.go_idle()
        self.result = result
        self.report(result, self.selected)
