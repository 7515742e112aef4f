"""Named triggers, each a choice among an event entity's events."""

from collections.abc import Mapping
from typing import Any, ClassVar, Final, cast

import probatio
from homeassistant.const import CONF_OPTIONS
from homeassistant.core import CALLBACK_TYPE, Context, HomeAssistant, State, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.trigger import (
    ENTITY_STATE_TRIGGER_SCHEMA,
    NotTriggeredReasonReporter,
    StatelessEntityTriggerBase,
    Trigger,
    TriggerActionRunner,
    TriggerConfig,
    TriggerNotTriggeredReporter,
)
from homeassistant.helpers.typing import ConfigType

from .devices import MODELS
from .devices.command import Outcome
from .history.blips import BlipFilter, Move
from .recording.targets import with_key

IGNORE_BLIPS: Final = "ignore_blips"
_CHOICES: Final[Mapping[str, tuple[str, ...]]] = {
    "to": ("normal", "standby", "none"),
    "cause": ("source_failed", "return", "command", "local"),
    "relay": tuple("12345678"),
    "outcome": tuple(each.value for each in Outcome),
    "command": (
        *("armed", "confirm_stopped", "lockout"),
        *sorted({key for model in MODELS.values() for key in model.commands}),
    ),
}
_ATTRIBUTES: Final = {"outcome": "event_type"}
"""For the options that do not have their attribute's name."""


def _schema(*choices: str, extra: Mapping[Any, Any] | None = None) -> probatio.Schema:
    options = {
        probatio.Optional(name): probatio.All(
            probatio.EnsureList(), [probatio.All(cv.string, probatio.In(_CHOICES[name]))]
        )
        for name in choices
    }
    return ENTITY_STATE_TRIGGER_SCHEMA.extend(
        {probatio.Required(CONF_OPTIONS, default={}): {**options, **(extra or {})}}
    )


class EventTrigger(StatelessEntityTriggerBase):
    """Fires on some events of one entity. An option narrows them by the attribute of its name."""

    key: ClassVar[str]
    event_types: ClassVar[tuple[str, ...]]
    schema: ClassVar[probatio.Schema]

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        self.hass, self.options = hass, config.options or {}
        super().__init__(hass, config)

    @classmethod
    async def async_validate_config(
        cls,
        hass: HomeAssistant,  # noqa: ARG003
        config: ConfigType,
    ) -> ConfigType:
        return cast("ConfigType", cls.schema(config))

    def entity_filter(self, entities: set[str]) -> set[str]:
        return with_key(self.hass, entities, "event", self.key)

    def is_valid_state(
        self, state: State, report_not_triggered: NotTriggeredReasonReporter
    ) -> bool:
        return state.attributes.get("event_type") in self.event_types and self._is_chosen(state)

    def _is_chosen(self, state: State) -> bool:
        return all(
            str(state.attributes.get(_ATTRIBUTES.get(name, name))) in chosen
            for name in _CHOICES
            if (chosen := self.options.get(name))
        )


class CommandTrigger(EventTrigger):
    """Fires for every outcome, refusals too."""

    key = "command"
    event_types = _CHOICES["outcome"]
    schema = _schema("outcome", "command")


class TransferTrigger(EventTrigger):
    """Can wait, to see whether the switch goes straight back."""

    key = "transfer"
    event_types = ("to_normal", "to_standby", "to_none")
    schema = _schema(
        "to", "cause", extra={probatio.Optional(IGNORE_BLIPS): cv.positive_time_period}
    )

    def is_valid_state(
        self, state: State, report_not_triggered: NotTriggeredReasonReporter
    ) -> bool:
        # A move that is not chosen can still undo one that is.
        return state.attributes.get("event_type") in self.event_types

    async def async_attach_runner(
        self,
        run_action: TriggerActionRunner,
        did_not_trigger: TriggerNotTriggeredReporter | None = None,
    ) -> CALLBACK_TYPE:
        def settled(move: Move) -> None:
            if self._is_chosen(move.payload["to_state"]):
                run_action(*move)

        wait = self.options.get(IGNORE_BLIPS)
        blips = BlipFilter(self.hass, wait.total_seconds() if wait else 0, settled)

        @callback
        def moved(payload: dict[str, Any], description: str, context: Context | None) -> None:
            blips.see(Move(payload, description, context))

        # The base class does not use the task that a real runner returns.
        runner = cast("TriggerActionRunner", moved)
        detach = await super().async_attach_runner(runner, did_not_trigger)

        @callback
        def remove() -> None:
            detach()
            blips.stop()

        return remove


def _on(entity_key: str, event_type: str, *choices: str) -> type[Trigger]:
    class Named(EventTrigger):
        key = entity_key
        event_types = (event_type,)
        schema = _schema(*choices)

    return Named


TRIGGERS: Final[dict[str, type[Trigger]]] = {
    "command_ended": CommandTrigger,
    "transferred": TransferTrigger,
    "transfer_failed": _on("transfer", "failed"),
    "normal_lost": _on("supply", "normal_lost"),
    "normal_restored": _on("supply", "normal_restored"),
    "standby_lost": _on("supply", "standby_lost"),
    "standby_restored": _on("supply", "standby_restored"),
    "both_closed": _on("supply", "both_closed"),
    "synchronizing_started": _on("synchronization", "started"),
    "breaker_closed": _on("synchronization", "closed"),
    "close_failed": _on("synchronization", "failed"),
    "selector_cannot_start": _on("synchronization", "cannot_start"),
    "self_test_passed": _on("synchronization", "self_test_passed"),
    "self_test_failed": _on("synchronization", "self_test_failed"),
    "synchronizing_aborted": _on("synchronization", "aborted"),
    "synchronizer_fault": _on("synchronization", "fault"),
    "waiting_for_approval": _on("synchronization", "waiting_for_approval"),
    "dead_bus": _on("synchronization", "dead_bus"),
    "unit_started": _on("unit", "started"),
    "rated_speed": _on("unit", "rated_speed"),
    "unit_stopped": _on("unit", "stopped"),
    "overspeed": _on("unit", "overspeed"),
    "relay_picked_up": _on("unit", "relay_on", "relay"),
    "relay_dropped_out": _on("unit", "relay_off", "relay"),
    "pt_break": _on("unit", "pt_break"),
}


async def async_get_triggers(hass: HomeAssistant) -> dict[str, type[Trigger]]:
    """Return our triggers."""
    return TRIGGERS
