"""`pabbo.export`: what `pabbo export` does, as a Python function."""

from collections.abc import Callable
from pathlib import Path

from onnx import ModelProto

from pabbo.errors import PabboError
from pabbo.exporting import compass, specialist
from pabbo.exporting.check import check
from pabbo.exporting.website import write_website
from pabbo.files.text import FilePath, as_path
from pabbo.methods import POLICIES
from pabbo.options import require_count
from pabbo.policies.architectures import ARCHITECTURES
from pabbo.policies.compass.inference.strategy import LONGEST_CHAIN
from pabbo.policies.compass.model.layers import Layers
from pabbo.policies.locating import find_policy
from pabbo.policies.policy_file import fitting, read_policy
from pabbo.policies.specialist.inference.fit import check_fit
from pabbo.policies.specialist.model.specialist import Specialist
from pabbo.space import Parameters, Space, SpaceLike
from pabbo.space.region import space_and_constraints
from pabbo.storage import atomic_path
from pabbo.strategy import Setting
from pabbo.study.study import DEFAULT_BUDGET


def export(
    policy: FilePath,
    out: FilePath = "policy.onnx",
    *,
    space: SpaceLike | None = None,
    budget: int | None = None,
    web: FilePath | None = None,
) -> Path:
    """Write a policy as one ONNX file, and return its path.

    `policy` is a checkpoint, or "pabbo" for the default policy. That needs the `space` that it is
    to search, and plans for a `budget` of 30 duels unless another is given. A specialist has both
    from its training. `web` names a folder for a static page that runs the graph. The graph is
    checked against a study before anything is written.
    """
    file, target = POLICIES.get(str(policy)) or find_policy(policy), as_path(out)
    if target.suffix.lower() != ".onnx":
        raise PabboError(f"The name of an exported policy ends in .onnx, and {target} does not.")
    architecture, description, weights = read_policy(file)
    if architecture not in TRACES:
        raise PabboError(
            f"Only the default policy, its fine-tunings and specialists can be exported, and "
            f"{file} holds a {architecture} network."
        )
    with fitting(file):
        parts = ARCHITECTURES[architecture]
        config = parts.part("config")(**description["network"])
        network = parts.part("numpy_network")(config, weights)
    model, searched = TRACES[architecture](network, file, space, budget)
    check(content := model.SerializeToString(), file, searched)
    if web is not None:
        write_website(as_path(web), content, model.metadata_props[0].value)
    with atomic_path(target) as scratch:
        scratch.write_bytes(content)
    return target


def _of_specialist(
    network: Specialist, file: Path, space: SpaceLike | None, budget: int | None
) -> tuple[ModelProto, Space]:
    if budget not in (None, duels := network.config.duels):
        raise PabboError(f"The specialist {file} was trained for {duels} duels, not {budget!r}.")
    if space is not None:
        given, constraints = space_and_constraints(space, None)
        check_fit(network.space, Setting(given.domain, checkpoint=file, space=given))
        if further := [text for text in constraints if text not in network.config.constraints]:
            raise PabboError(
                f"Cannot export the constraint {further[0]!r}, since the specialist was not "
                "trained with it. Give it to the TaskPrior, or use the graph's low and high."
            )
    return specialist.trace(network), network.space


def _of_compass(
    network: Layers, file: Path, space: SpaceLike | None, budget: int | None
) -> tuple[ModelProto, Space]:
    if space is None:
        raise PabboError(f"{file} serves any space, and a graph only one. Name it with `space`.")
    box, constraints = space_and_constraints(space, None)
    if constraints or not isinstance(box, Parameters) or box.domain.is_table:
        what = f"the constraint {constraints[0]!r}" if constraints else "items, or choices alone,"
        raise PabboError(
            f"Cannot export {what} with this policy. Train a specialist for the space, with "
            "`pabbo train --config specialise`."
        )
    budget = DEFAULT_BUDGET if budget is None else budget
    require_count(most=LONGEST_CHAIN, budget=budget)
    return compass.trace(network, box, budget), box


TRACES: dict[str, Callable[..., tuple[ModelProto, Space]]] = {
    "specialist": _of_specialist,
    "compass": _of_compass,
}
