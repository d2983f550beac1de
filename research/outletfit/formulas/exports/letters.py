"""Letters beyond ASCII, for languages that have none."""

import unicodedata

# The letters that LaTeX has a command for. The other capitals look Latin.
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True))

_LATIN = {
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧοøØłŁđĐı", "ABEZHIKMNOPTXooOlLdDi", strict=True)),
    **{"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE"},
}


def ascii_letters(text: str) -> str:
    """`text` without accents, with Greek spelled out, and any other letter as its code point."""
    letters = (c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    return "".join(
        c if c.isascii() else GREEK.get(c) or _LATIN.get(c) or f"u{ord(c):04X}" for c in letters
    )
