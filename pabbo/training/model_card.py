"""The README.md of a run's folder, which the Hugging Face Hub shows as the model's card."""

from pathlib import Path

from pabbo import __version__
from pabbo.named_code import identified_name
from pabbo.policies.checkpoint import SavedPolicy
from pabbo.storage import atomic_path

MARK = "<!-- pabbo rewrites this card at each validation. Delete this line to keep your edits. -->"
TEMPLATE = """\
---
library_name: pabbo
pipeline_tag: reinforcement-learning
tags: [pabbo, preferential-bayesian-optimization]
---
{mark}

# {title}

A policy for pabbo, which finds the best design from answers to "A or B?".

```python
import pabbo

study = pabbo.Study(space, {strategy}checkpoint="hf://OWNER/REPO")  # or this folder
```

| Training | |
|---|---|
| Architecture | {architecture}, with {weights:,} trained weights |
| Dimensions of its tasks | {dimensions} |
| Duels in an episode | at most {recipe[rollout][duels]} |
| Step of these weights | {step:,} of {recipe[steps]:,} |
| Seed | {recipe[seed]} |
| Hardware | {hardware[ranks]} x {hardware[device]}, in {hardware[precision]} |
| Version of pabbo | {version} |

| Validation, with simulated answers | Mean over {tasks:,} tasks |
|---|--:|
| Regret of the best option shown | {validation[simple_regret]:.4g} |
| Regret of the recommended option | {validation[recommended_regret]:.4g} |

These figures say nothing of problems unlike the tasks that it was trained on.
"""


def write_card(path: Path, policy: SavedPolicy) -> None:
    """A README.md without the mark is the user's, and is left alone."""
    if path.exists() and MARK.encode() not in path.read_bytes():
        return
    own, validation = identified_name(policy.architecture), policy.training["recipe"]["validation"]
    text = TEMPLATE.format(
        mark=MARK,
        title=path.resolve().parent.name,
        strategy=f'"FILE.py:{own}", ' if own else "",
        architecture=own or policy.architecture,
        weights=sum(weight.numel() for weight in policy.network.parameters()),
        dimensions=" to ".join(map(str, sorted(set(policy.dimensions)))),
        tasks=validation["batches"] * validation["tasks"],
        version=__version__,
        **policy.training,
    )
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
