import warnings
from types import SimpleNamespace

import pytest

from pabbo import Items, Study

TREES = ["Alder", "Birch", "Cedar", "Douglas", "Elm"]


def short(comparison):
    """A>B if Alder beats Birch, and A=B or A?B for a tie or a skip."""
    a, b = (str(next(iter(option.values())))[0] for option in (comparison.a, comparison.b))
    if comparison.answer in ("a", "b"):
        return f"{a}>{b}" if comparison.answer == "a" else f"{b}>{a}"
    return ("=" if comparison.answer == "tie" else "?").join(sorted([a, b]))


@pytest.fixture
def trees():
    return Study(Items([{"name": name} for name in TREES], "name"), "random")


@pytest.fixture
def bring(tmp_path, trees):
    def bring(text, name="in.csv", study=trees, **options):
        """Import a table whose rows are parted by slashes, and see what the study then holds."""
        (tmp_path / name).write_text(text.replace(" / ", "\n"), encoding="utf-8")
        lines = []
        with warnings.catch_warnings(record=True, action="always") as caught:
            added = study.import_csv(tmp_path / name, report=lines.append, **options)
        (line,) = lines
        return SimpleNamespace(
            added=added,
            line=line,
            warned=" ".join(str(each.message) for each in caught),
            pairs=" ".join(sorted(map(short, study.history))),
        )

    return bring
