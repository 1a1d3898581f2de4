"""Letters that matplotlib's own font lacks, such as Chinese ones."""

from collections.abc import Callable

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def find_letters(figure: Figure) -> bool:
    """Gives the texts fonts that have their letters. Any that no font has are written as codes.

    Returns whether all were found.
    """
    families = list(rcParams["font.family"])
    missing = {letter for text in figure.findobj(Text) for letter in text.get_text()} - {"\n"}
    missing -= _letters(font_manager.findfont(font_manager.FontProperties()), missing)
    if not missing:
        return True
    for font in font_manager.fontManager.ttflist:
        # The Last Resort font has a box for every letter.
        if missing and "Last Resort" not in font.name and (found := _letters(font.fname, missing)):
            families.append(font.name)
            missing -= found
    codes = {ord(letter): ascii(letter)[1:-1] for letter in missing}
    _rewrite(figure, families, lambda text: text.translate(codes))
    return not missing


def _letters(file: str, wanted: set[str]) -> set[str]:
    try:
        font = FT2Font(file)
    except (OSError, RuntimeError):  # matplotlib's list of fonts outlives their files
        return set()
    return {letter for letter in wanted if font.get_char_index(ord(letter))}


def _rewrite(figure: Figure, families: list[str], change: Callable[[str], str]) -> None:
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        labels = [text.get_text() for text in axis.get_ticklabels()]
        if labels != [*map(change, labels)]:  # Ticks are labelled anew at each drawing.
            axis.set_ticklabels(map(change, labels))
    for text in figure.findobj(Text):
        text.set(text=change(text.get_text()), fontfamily=families)
