def quote(text: str) -> str:
    """`text` for a message: quoted, escaped and short."""
