"""Running a model with ONNX Runtime, from its export or from a graph built on its safetensors.

The publishers of DINOv2 and of many BERT models offer no export.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import onnx

from pabbo.errors import PabboError

OPSET = 23
"""The first version of ONNX with an operator for attention."""
INPUT = "tokens"


def start_session(model: bytes | Path) -> Any:
    """An inference session on the processor, with ONNX Runtime's telemetry turned off."""
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # read as the library loads
    import onnxruntime as runtime

    runtime.disable_telemetry_events()
    options, threads = runtime.SessionOptions(), os.environ.get("OMP_NUM_THREADS", "")
    options.intra_op_num_threads = int(threads) if threads.isdecimal() else 0
    # Else idle threads burn the processor while the next pictures are decoded.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    return runtime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


@contextmanager
def loading(name: str) -> Iterator[None]:
    """Turn whatever the libraries make of a damaged or foreign model into one message."""
    try:
        yield
    except (PabboError, ImportError):
        raise
    except Exception as error:  # none of them has a narrower base class
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise PabboError(f"Cannot load the model {name}: {cause}") from error


def read_weights(path: Path) -> dict[str, np.ndarray]:
    """In single precision, without the prefix of a task's head, and by the newer names."""
    from safetensors.numpy import load_file

    def plain(name: str) -> str:
        name = name.removeprefix("bert.").removeprefix("dinov2.")
        return name.replace("Norm.gamma", "Norm.weight").replace("Norm.beta", "Norm.bias")

    return {plain(name): w.astype(np.float32, copy=False) for name, w in load_file(path).items()}


class Transformer:
    """The layers of a transformer as an ONNX graph, from (batch, tokens, width) to the same.

    Each method adds nodes and returns the name of their result. `layer` is the name of some weights
    in the model's file. Weights move into the graph as they are used, to keep memory low.
    """

    def __init__(self, weights: dict[str, np.ndarray], config: Mapping[str, Any]) -> None:
        if (activation := config.get("hidden_act", "gelu")) != "gelu":
            raise ValueError(f"its activation is {activation}, not gelu")
        self._weights, self._config = weights, config
        helper = onnx.helper
        graph = helper.make_graph([], "transformer", [self._tensor(INPUT)], [])
        self._model = helper.make_model_gen_version(
            graph, opset_imports=[helper.make_opsetid("", OPSET)]
        )

    def add(self, first: str, second: str) -> str:
        return self._node("Add", first, second)

    def scale(self, tokens: str, weights: str) -> str:
        return self._node("Mul", tokens, self._weight(weights))

    def linear(self, tokens: str, layer: str) -> str:
        product = self._node("MatMul", tokens, self._weight(f"{layer}.weight"))
        return self.add(product, self._weight(f"{layer}.bias"))

    def norm(self, tokens: str, layer: str) -> str:
        weights = self._weight(f"{layer}.weight"), self._weight(f"{layer}.bias")
        epsilon = float(self._config["layer_norm_eps"])
        return self._node("LayerNormalization", tokens, *weights, epsilon=epsilon)

    def attention(self, tokens: str, layer: str, output: str) -> str:
        parts = [self.linear(tokens, f"{layer}.{part}") for part in ("query", "key", "value")]
        heads = self._config["num_attention_heads"]
        mixed = self._node("Attention", *parts, q_num_heads=heads, kv_num_heads=heads)
        return self.linear(mixed, output)

    def feed_forward(self, tokens: str, layer: str, output: str) -> str:
        return self.linear(self._node("Gelu", self.linear(tokens, layer)), output)

    def blocks(self) -> list[str]:
        return [f"encoder.layer.{number}" for number in range(self._config["num_hidden_layers"])]

    def session(self, output: str) -> Any:
        """Finish the graph. The session takes the input named `INPUT`."""
        self._model.graph.output.append(self._tensor(output))
        serialized = self._model.SerializeToString()
        del self._model
        return start_session(serialized)

    def _node(self, operator: str, *inputs: str, **attributes: Any) -> str:
        nodes = self._model.graph.node
        result = f"{operator} {len(nodes)}"
        nodes.append(onnx.helper.make_node(operator, inputs, [result], **attributes))
        return result

    def _weight(self, name: str) -> str:
        values = self._weights.pop(name).T  # torch stores a matrix as (outputs, inputs)
        self._model.graph.initializer.append(onnx.numpy_helper.from_array(values, name))
        return name

    def _tensor(self, name: str) -> Any:
        shape = ["batch", "count", self._config["hidden_size"]]
        return onnx.helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)
