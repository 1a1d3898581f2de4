from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

from pabbo.moved import MOVED, new_path


@pytest.mark.parametrize("old", MOVED)
def test_a_released_path_gives_the_very_module_that_moved(old):
    assert import_module(old) is import_module(MOVED[old])
    assert import_module(old).__spec__.name == MOVED[old]


def test_every_module_of_the_last_release_is_still_found():
    names = (Path(__file__).parent / "fixtures" / "released-modules.txt").read_text().split()
    assert (
        len(names) > 250 and [name for name in names if not find_spec(new_path(name) or name)] == []
    )


def test_what_lies_within_a_moved_package_is_found_by_every_form_of_import():
    import pabbo.model.compass.config

    from pabbo import people
    from pabbo.compass.model.config import CompassConfig

    assert pabbo.model.compass.config.CompassConfig is CompassConfig
    assert people.PEOPLE["exact"].confusion == 0
    with pytest.raises(ModuleNotFoundError):
        import_module("pabbo.model.compass.nothing")
