"""`pabbo.export`: what `pabbo export` does, as a Python function."""

from pathlib import Path

from pabbo.errors import PabboError
from pabbo.exporting.check import check
from pabbo.exporting.step import trace
from pabbo.exporting.website import write_website
from pabbo.files.text import FilePath, as_path
from pabbo.policies.locating import find_policy
from pabbo.policies.policy_file import fitting, read_policy
from pabbo.policies.specialist.inference.fit import check_fit
from pabbo.policies.specialist.model.config import SpecialistConfig
from pabbo.policies.specialist.model.specialist import Specialist
from pabbo.space import SpaceLike
from pabbo.space.region import space_and_constraints
from pabbo.storage import atomic_path
from pabbo.strategy import Setting


def export(
    policy: FilePath,
    out: FilePath = "policy.onnx",
    *,
    space: SpaceLike | None = None,
    web: FilePath | None = None,
) -> Path:
    """Write a specialist as one ONNX file, and return its path.

    `web` names a folder for a static page that runs it. If a `space` is given, it must be the
    specialist's own. The graph is checked against a study before anything is written.
    """
    file, target = find_policy(policy), as_path(out)
    if target.suffix.lower() != ".onnx":
        raise PabboError(f"The name of an exported policy ends in .onnx, and {target} does not.")
    specialist = _specialist(file)
    if space is not None:
        given, constraints = space_and_constraints(space, None)
        check_fit(specialist.space, Setting(given.domain, checkpoint=file, space=given))
        if further := [text for text in constraints if text not in specialist.config.constraints]:
            raise PabboError(
                f"Cannot export the constraint {further[0]!r}, since the specialist was not "
                "trained with it. Give it to the TaskPrior, or use the graph's low and high."
            )
    model = trace(specialist)
    check(content := model.SerializeToString(), file, specialist.space)
    if web is not None:
        write_website(as_path(web), content, model.metadata_props[0].value)
    with atomic_path(target) as scratch:
        scratch.write_bytes(content)
    return target


def _specialist(file: Path) -> Specialist:
    architecture, description, weights = read_policy(file)
    if architecture != "specialist":
        raise PabboError(
            f"Only a specialist can be exported, and {file} holds a {architecture} network. Train "
            "one for your space with `pabbo train --config specialise`."
        )
    with fitting(file):
        return Specialist(SpecialistConfig(**description["network"]), weights)
