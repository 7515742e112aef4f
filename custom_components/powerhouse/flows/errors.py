"""A refusal that a form can show."""


class FormError(Exception):
    """Input that cannot be used, with its message's key and the values that it quotes."""

    def __init__(self, key: str, field: str = "base", **values: object) -> None:
        """Keep the field at which the message is shown."""
        super().__init__(key)
        self.errors = {field: key}
        self.placeholders = {name: str(value) for name, value in values.items()}
