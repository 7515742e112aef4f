"""What the user must confirm before a check changes how we read a device."""

from collections.abc import Collection, Iterator, Sequence

from ..const import CONF_VARIANTS
from ..devices.first_contact import Panel, PanelItem
from ..devices.reading import Value, Values
from ..devices.synchronism import DEAD_BELOW, VOLTAGES
from ..history.wording import Wording
from .panel_form import in_words
from .words import Words


def changes(words: Words, wording: Wording, **groups: Collection[str]) -> str:
    """List variants under the heading of each group that has any."""

    def paragraphs() -> Iterator[str]:
        for heading, names in groups.items():
            if names:
                yield words(f"variants_{heading}")
                yield "\n".join(f"- {wording.value(CONF_VARIANTS, n)}" for n in sorted(names))

    return "\n\n".join(paragraphs())


def rows(words: Words, wording: Wording, panel: Panel, columns: Sequence[Values]) -> str:
    """Return a Markdown table's rows, one for each item that the first column has."""

    def cell(item: PanelItem, value: Value) -> str:
        text = in_words(words, item, value)
        is_dead = item.key in VOLTAGES and isinstance(value, int | float) and value < DEAD_BELOW
        return words("side_dead", voltage=text) if is_dead else text

    def row(item: PanelItem) -> str:
        cells = [cell(item, each.get(item.key)) for each in columns]
        if cells[-1] != cells[-2]:
            cells[-1] = f"**{cells[-1]}**"
        return f"| {' | '.join([wording.name(item.key), *cells])} |"

    return "\n".join(row(item) for item in panel.items if item.key in columns[0])
