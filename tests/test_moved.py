from importlib import import_module

import pytest

from pabbo.moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_a_released_path_gives_the_very_module_that_moved(old):
    assert import_module(old) is import_module(MOVED[old])
    assert import_module(old).__spec__.name == MOVED[old]


def test_what_lies_within_a_moved_package_is_found_by_every_form_of_import():
    import pabbo.model.compass.config

    from pabbo import people
    from pabbo.compass.model.config import CompassConfig

    assert pabbo.model.compass.config.CompassConfig is CompassConfig
    assert people.PEOPLE["exact"].confusion == 0
    with pytest.raises(ModuleNotFoundError):
        import_module("pabbo.model.compass.nothing")
