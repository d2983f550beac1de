"""Users' text, made safe to print or store."""


def printable(value: object) -> str:
    """The text with a space for each line break, control character or undecodable byte."""
    return "".join(c if c.isprintable() else " " for c in str(value))


def one_line(value: object) -> str:
    """Printable text with single spaces."""
    return " ".join(printable(value).split())
