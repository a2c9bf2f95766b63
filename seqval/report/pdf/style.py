"""The page, the colours and the type. Lengths are in points."""

from dataclasses import dataclass

Colour = tuple[float, float, float]

PAGE = (612.0, 792.0)  # US Letter; the text also fits on A4
MARGIN = 48.0
TOP = 62.0
BOTTOM = 58.0
WIDTH = PAGE[0] - 2 * MARGIN
HEIGHT = PAGE[1] - TOP - BOTTOM

INK: Colour = (0.10, 0.11, 0.13)
MUTED: Colour = (0.35, 0.37, 0.41)
RULE: Colour = (0.62, 0.64, 0.68)
HAIRLINE: Colour = (0.86, 0.87, 0.89)
SHADE: Colour = (0.95, 0.955, 0.965)
WHITE: Colour = (1.0, 1.0, 1.0)
NAVY: Colour = (0.07, 0.22, 0.42)

TONES: dict[str, Colour] = {
    "neutral": NAVY,
    "good": (0.05, 0.40, 0.27),
    "caution": (0.58, 0.36, 0.0),
    "alert": (0.66, 0.12, 0.10),
}

# Series also differ in dash and marker, so no chart depends on colour.
SERIES: tuple[Colour, ...] = (
    NAVY,
    (0.84, 0.37, 0.0),
    (0.0, 0.55, 0.42),
    (0.62, 0.30, 0.58),
    (0.25, 0.60, 0.85),
    (0.55, 0.45, 0.05),
    MUTED,
)
DASHES: tuple[tuple[float, ...], ...] = ((), (5, 2.5), (1.2, 2), (6, 2, 1.2, 2), (9, 3), (2.5, 2.5))
MARKERS = ("circle", "open square", "diamond", "open circle", "square", "open diamond", "cross", "plus")


def tint(colour: Colour, strength: float) -> Colour:
    """`colour` thinned with white: 0 is white, and 1 the colour itself."""
    red, green, blue = (1 - strength * (1 - part) for part in colour)
    return red, green, blue


@dataclass(frozen=True)
class TextStyle:
    """How a piece of text is set."""

    size: float
    bold: bool = False
    colour: Colour = INK

    @property
    def leading(self) -> float:
        """The distance from one line to the next."""
        return self.size * 1.34


TITLE = TextStyle(19, True, NAVY)
HEADINGS = (TextStyle(13, True, NAVY), TextStyle(10.5, True, NAVY), TextStyle(9.5, True))
LEAD = TextStyle(10.5)
BODY = TextStyle(9.5)
CAPTION = TextStyle(9, True)
LABEL = TextStyle(8)
NOTE = TextStyle(7.5, colour=MUTED)
