"""One network for 1 to 64 dimensions.

Its design choices:

- No weight belongs to an input, unless `inputs` asks for it. The embedder is a bank of Gaussian
  beliefs, whose kernels a small network, shared between inputs, sets from the duels (`bank`).
- Options are tokens that say what each belief makes of them, and attend to the options shown
  (`network`).
- A duel is the recommended option against a challenger, so scoring is linear in the candidates.
- Candidates are drawn afresh for each duel, from the history (`candidates`).
- The same code trains on tensors and answers users on NumPy arrays (`arrays`, `frozen`).

Shapes are named: batch, members (of the bank), duels, seen (distinct points shown), count (of
points asked about) and dimensions. Points and beliefs are float64, tokens are float32.
"""

from pabbo.policies.universal.model.network import UniversalConfig, UniversalNetwork

__all__ = ["UniversalConfig", "UniversalNetwork"]
