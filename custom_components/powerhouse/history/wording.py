"""Entries in words. A code that has no translation is shown as itself, never dropped."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, Final

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util import language as language_util

from ..const import DOMAIN

LANGUAGES: Final = ("en", "zh-Hans")


class Wording:
    """The journal's vocabulary in one language."""

    def __init__(self, strings: Mapping[str, str]) -> None:
        self._strings = {
            key.removeprefix(f"component.{DOMAIN}."): text for key, text in strings.items()
        }
        # Commands and readings go by the keys of their entities, so they share those names.
        self._names: dict[str, str] = {}
        self._states: dict[tuple[str, str], str] = {}
        for key, text in self._strings.items():
            match key.split("."):
                case ["entity", _, name, "name"] if "{" not in text:
                    self._names[name] = text
                case ["entity", _, name, "state", state]:
                    self._states[name, state] = text

    @classmethod
    async def load(cls, hass: HomeAssistant, language: str) -> Wording:
        """Load the nearest language that we have."""
        nearest = next(iter(language_util.matches(language, LANGUAGES)), LANGUAGES[0])
        strings: dict[str, str] = {}
        for category in ("common", "entity", "exceptions", "selector"):
            strings |= await async_get_translations(hass, nearest, category, [DOMAIN])
        return cls(strings)

    def term(self, key: str, default: str | None = None) -> str:
        """Return one of the journal's own terms."""
        return self._strings.get(f"common.journal_{key}", key if default is None else default)

    def label(self, key: str) -> str:
        """Return the name of a field, a reading or a command."""
        return self.term(f"field_{key}", self.name(key))

    def name(self, key: str) -> str:
        """Return the name of a key's entity."""
        return self._names.get(key) or self.term(f"field_{key}", key)

    def value(self, key: str, value: Any) -> Any:
        """Return a flag or a state in words, and anything else as it is."""
        if isinstance(value, bool):
            return self.term("yes" if value else "no")
        if not isinstance(value, str):
            return value
        if key == "faults":
            return self._names.get(f"fault_{value}", value)
        if key == "variants":
            return self._strings.get(f"selector.variant.options.{value}", value)
        if key == "differing":
            return self.name(value)
        state = self._states.get(("source" if key in {"from", "to"} else key, value))
        return state or self.term(f"{key}_{value}", value)

    def setting(self, command: str, value: Any) -> Any:
        """Return a command's value."""
        if isinstance(value, bool):
            return self.term("on" if value else "off")
        return self.value(command, value)

    def title(self, kind: str, event: str) -> str:
        """Return what happened, in a few words."""
        if kind == "alarm":
            code, _, step = event.rpartition(".")
            return self.pair(self.term(f"step_{step}", step), self.term(f"alarm_{code}", code))
        return self.term(f"{kind}_{event.replace('.', '_')}", event)

    def cause(self, data: Mapping[str, Any]) -> str:
        """Return why, with the figures that the operator was given if the entry has them."""
        if (cause := data.get("cause")) in {None, "done"}:
            return ""
        if "command" in data and (message := self._strings.get(f"exceptions.{cause}.message")):
            values = data.get("values") or {}
            with suppress(KeyError):
                return message.format_map({k: "—" if v is None else v for k, v in values.items()})
        return self.term(f"cause_{cause}", self.name(str(cause)))

    def sentence(self, kind: str, event: str, data: Mapping[str, Any]) -> str:
        """Return one line for the logbook."""
        subject = data.get("text", data.get("relay", data.get("count")))
        if command := data.get("command"):
            subject = self.name(command)
            if (value := data.get("value")) is not None:
                subject += f" → {self.setting(command, value)}"
        line = self.title(kind, event)
        if subject is not None:
            line = self.pair(line, subject)
        reason = data.get("reason") if command else self.value("reason", data.get("reason"))
        unseen = data.get("unobserved") and self.term("unseen")
        because = self.value("because", data.get("because"))
        if owner := data.get("owner"):
            reason = self.pair(owner, reason)
        for note in filter(None, (data.get("user"), because, self.cause(data), reason, unseen)):
            line = self.term("aside").format(text=line, note=note)
        return line

    def listed(self, names: Iterable[str]) -> str:
        """Join names with the language's own comma."""
        text = ""
        for name in names:
            text = self.term("list").format(first=text, next=name) if text else name
        return text

    def pair(self, title: str, subject: object) -> str:
        """Join a name and its value with the language's own colon."""
        return self.term("pair").format(title=title, subject=subject)
