"""The options of `powerhouse simulate` that change single devices."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from .roster import Entry, variant_options
from .variants import VARIANTS
from .wire.uart import check_framing


class ChoiceError(ValueError):
    """An option names something that the station does not have."""


def choose(
    roster: Sequence[Entry],
    variants: Iterable[str],
    framings: Iterable[str],
    lenient: Iterable[str],
) -> list[Entry]:
    """Return the roster with the options applied, or raise `ChoiceError`."""
    entries = list(roster)
    for option, texts, change in (
        ("--variant", variants, _add_variant),
        ("--device-framing", framings, _set_framing),
        ("--lenient-receiver", lenient, _make_lenient),
    ):
        for text in texts:
            device, _, value = text.partition(":")
            try:
                keys = _keys(roster, device)
                entries = [change(each, value) if each.key in keys else each for each in entries]
            except ValueError as error:
                raise ChoiceError(f"{option} {text!r}: {error}") from error
    return entries


def _keys(roster: Sequence[Entry], device: str) -> set[str]:
    if keys := {entry.key for entry in roster if device in {entry.model, entry.key}}:
        return keys
    models = ", ".join(dict.fromkeys(entry.model for entry in roster))
    devices = ", ".join(entry.key for entry in roster)
    raise ValueError(
        f"no model or device {device!r}; the models are {models}, and the devices are {devices}"
    )


def _add_variant(entry: Entry, name: str) -> Entry:
    if not name:
        raise ValueError("write DEVICE:NAME; --list-variants shows the names")
    entry = replace(entry, variants=tuple(dict.fromkeys((*entry.variants, name))))
    variant_options(entry, entry.protocol)
    return entry


def _set_framing(entry: Entry, framing: str) -> Entry:
    check_framing(framing.upper())
    return replace(entry, options={**entry.options, "framing": framing.upper()})


def _make_lenient(entry: Entry, surplus: str) -> Entry:
    if surplus:
        raise ValueError("write only the model or the device")
    return replace(entry, options={**entry.options, "strict_receiver": False})


def describe(entry: Entry) -> str:
    """Return a device's row in the start-up listing."""
    notes = [f"variant {name}" for name in entry.variants]
    if framing := entry.options.get("framing"):
        notes.append(f"framing {framing}")
    if not entry.options.get("strict_receiver", True):
        notes.append("lenient receiver")
    model = " ".join(filter(None, (entry.model, entry.protocol)))
    return f"address {entry.address:<4}{model:<17}{entry.key:<21}{', '.join(notes)}".rstrip()


def list_variants() -> str:
    """Return a row for each variant, which begins with what `--variant` takes."""
    rows = {}
    for model, variants in VARIANTS.items():
        for name, variant in variants.items():
            needs = f" (--{model} {' or '.join(variant.protocols)})" if variant.protocols else ""
            rows[f"{model}:{name}"] = variant.about + needs
    width = max(map(len, rows), default=0)
    return "".join(f"{choice:<{width}}  {about}\n" for choice, about in rows.items())
