"""The two distributions require the same libraries, and those are all that the package imports."""

import ast
import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from pabbo.installation import CORE, EXTRAS, import_name

ROOT = Path(__file__).parents[2]
FULL, LIGHT = (
    tomllib.loads((ROOT / folder / "pyproject.toml").read_text())["project"]
    for folder in (".", "packages/core")
)
ALWAYS_IN_FULL = ("pictures", "plots", "web", "train", "wandb", "hub")


def with_extras(*names):
    return {*CORE, *(requirement for name in names for requirement in EXTRAS[name].requirements)}


def names(requirements):
    return {canonicalize_name(Requirement(requirement).name) for requirement in requirements}


def imported_libraries(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        match node:
            case ast.Import(aliases):
                yield from (alias.name.partition(".")[0] for alias in aliases)
            case ast.ImportFrom(module, level=0):
                yield module.partition(".")[0]


def test_the_full_distribution_is_the_core_with_its_extras():
    """A new library goes into pyproject.toml and into pabbo/installation.py."""
    assert set(FULL["dependencies"]) == with_extras(*ALWAYS_IN_FULL)
    for name in EXTRAS.keys() - ALWAYS_IN_FULL:
        full = {*FULL["dependencies"], *FULL["optional-dependencies"][name]}
        assert full == with_extras(*ALWAYS_IN_FULL, name)
    assert FULL["optional-dependencies"].keys() - EXTRAS.keys() <= {"dev", "docs"}


def test_the_distributions_agree_on_the_rest():
    for field in ("license", "requires-python", "scripts"):
        assert FULL[field] == LIGHT[field]
    assert (ROOT / "LICENSE").read_text() == (ROOT / "packages/core/LICENSE").read_text()


def test_neither_distribution_sends_pip_to_an_index_for_the_other():
    assert not names(with_extras(*EXTRAS)) & {"pabbo", "pabbo-core"}
    for requirements in FULL["optional-dependencies"].values():
        assert "pabbo-core" not in names(requirements)


def test_the_package_imports_exactly_the_libraries_that_are_declared():
    imported = {name for file in ROOT.glob("pabbo/**/*.py") for name in imported_libraries(file)}
    renamed = {"pyyaml": "yaml", "python_dateutil": "dateutil"}
    declared = {renamed.get(name, name) for name in map(import_name, with_extras(*EXTRAS))}
    assert imported - sys.stdlib_module_names - {"pabbo"} == declared


def test_each_library_has_a_tested_version_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [line.split("==") for line in lines if "==" in line]
    tested = {canonicalize_name(name): version for name, version in pins}
    for requirement in map(Requirement, with_extras(*EXTRAS)):
        assert tested[canonicalize_name(requirement.name)] in requirement.specifier
