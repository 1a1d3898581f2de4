"""Arrays that turn the NumPy code that is run on them into a graph of standard ONNX operators.

A traced array has the studies along its first axis, and no other axis whose length varies. It
carries an example, from which NumPy itself works out every shape and type.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import count, islice
from typing import Any

import numpy as np
import onnx
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray
from onnx import helper, numpy_helper

from pabbo.policies.specialist.model.arrays import Numbers, rows_at

OPSET, IR_VERSION = 18, 8
OPERATORS = {
    np.add: "Add",
    np.subtract: "Sub",
    np.multiply: "Mul",
    np.divide: "Div",
    np.matmul: "MatMul",
    np.maximum: "Max",
    np.minimum: "Min",
    np.negative: "Neg",
    np.absolute: "Abs",
    np.sqrt: "Sqrt",
    np.exp: "Exp",
    np.log: "Log",
    np.tanh: "Tanh",
    np.cos: "Cos",
    np.power: "Pow",
    np.reciprocal: "Reciprocal",
    np.bitwise_and: "And",
    np.bitwise_or: "Or",
    np.rint: "Round",
    np.floor: "Floor",
    np.ceil: "Ceil",
    np.isnan: "IsNaN",
    np.equal: "Equal",
    np.less: "Less",
    np.less_equal: "LessOrEqual",
    np.greater: "Greater",
    np.greater_equal: "GreaterOrEqual",
    np.remainder: "Mod",
}


class Graph:
    """The nodes and constants that have been recorded."""

    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._inputs: list[onnx.ValueInfoProto] = []
        self._constants: dict[tuple[Any, ...], onnx.TensorProto] = {}
        self._names = (f"t{number}" for number in count())

    def input(self, name: str, example: NDArray) -> "Traced":
        self._inputs.append(_described(name, example))
        return Traced(self, name, example)

    def node(
        self, operator: str, inputs: Sequence[Any], example: Any, output: int = 0, **settings: Any
    ) -> "Traced":
        """`output` is the place of the wanted one among the operator's outputs."""
        names, outputs = [*map(self._name, inputs)], [*islice(self._names, output + 1)]
        self._nodes.append(helper.make_node(operator, names, outputs, **settings))
        return Traced(self, outputs[-1], example)

    def if_any(
        self, flags: "Traced", then: Callable[[], "Traced"], otherwise: "Traced"
    ) -> "Traced":
        """The result of `then`, which is worked out only if some study has one of its `flags` up.

        It must equal `otherwise` for the studies that have none.
        """
        highest = self.node("ReduceMax", [flags.astype(np.float32)], np.float32(0), keepdims=0)
        raised, outer, branches = highest > 0, self._nodes, {}
        for name, work in {"then_branch": then, "else_branch": lambda: otherwise}.items():
            self._nodes = []
            result = self.node("Identity", [value := work()], value.example)
            outputs = [_described(result.name, result.example)]
            branches[name] = helper.make_graph(self._nodes, result.name, [], outputs)
        self._nodes = outer
        return self.node("If", [raised], otherwise.example, **branches)

    def model(self, outputs: Mapping[str, "Traced"], metadata: dict[str, str]) -> onnx.ModelProto:
        ends = [helper.make_node("Identity", [x.name], [name]) for name, x in outputs.items()]
        described = [_described(name, value.example) for name, value in outputs.items()]
        constants = list(self._constants.values())
        graph = helper.make_graph(self._nodes + ends, "step", self._inputs, described, constants)
        opsets = [helper.make_opsetid("", OPSET)]
        model = helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)
        helper.set_model_props(model, metadata)
        return model

    def _name(self, value: Any) -> str:
        if isinstance(value, Traced):
            return value.name
        array = np.asarray(value)
        if (key := (array.dtype, array.shape, array.tobytes())) not in self._constants:
            self._constants[key] = numpy_helper.from_array(array, next(self._names))
        return self._constants[key].name


class Traced(NDArrayOperatorsMixin):
    """It has as much of an array's interface as the step uses."""

    def __init__(self, graph: Graph, name: str, example: NDArray) -> None:
        self.graph, self.name, self.example = graph, name, example
        self.shape, self.dtype = example.shape, example.dtype
        assert self.dtype != np.float64, "A constant of the step is not in float32."

    def __bool__(self) -> bool:
        raise TypeError("The step cannot branch on a value.")

    def __iadd__(self, other: Any) -> "Traced":
        return self + other

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **named: Any) -> "Traced":
        if ufunc is np.vecdot:
            return (inputs[0] * inputs[1]).sum(-1, **named)
        examples = [*map(_example, inputs)]
        with np.errstate(all="ignore"):
            result = ufunc(*examples, **named)
        kind = np.result_type(*examples)
        settings = {"fmod": int(kind.kind == "f")} if ufunc is np.remainder else {}
        return self.graph.node(OPERATORS[ufunc], _as(kind, inputs), result, **settings)

    def __array_function__(self, function: Any, _types: Any, arguments: Any, _named: Any) -> Any:
        node = self.graph.node
        if function is np.concatenate:
            parts, axis = [*map(self._for_each_study, arguments[0])], arguments[1]
            return node("Concat", parts, function([*map(_example, parts)], axis), axis=axis)
        result = function(*map(_example, arguments))
        if function is np.where:
            return node("Where", [arguments[0], *_as(result.dtype, arguments[1:])], result)
        if function is np.take:
            return node("Gather", arguments[:2], result, axis=arguments[2])
        return NotImplemented

    def __getitem__(self, index: Any) -> "Traced":
        """By slices without a step, whole numbers, None and an ellipsis."""
        parts = [x for x in (index if isinstance(index, tuple) else (index,)) if x is not None]
        if ... in parts:
            place, whole = parts.index(...), len(self.shape) + 1 - len(parts)
            parts[place : place + 1] = [slice(None)] * whole
        slices = tuple(x if isinstance(x, slice) else slice(x, x + 1 or None) for x in parts)
        kept, sliced = self, self.example[slices]
        if axes := [axis for axis, length in enumerate(sliced.shape) if length < self.shape[axis]]:
            starts, ends, _ = np.transpose([slices[n].indices(self.shape[n]) for n in axes])
            inputs = [self, starts, ends, np.array(axes)]
            kept = self.graph.node("Slice", inputs, sliced)
        return kept.reshape(-1, *self.example[index].shape[1:])

    def reshape(self, *shape: Any) -> "Traced":
        if (example := self.example.reshape(*shape)).shape == self.shape:
            return self
        return self.graph.node("Reshape", [self, np.array([-1, *example.shape[1:]])], example)

    def swapaxes(self, one: int, other: int) -> "Traced":
        order = np.arange(len(self.shape))
        order[[one, other]] = order[[other, one]]
        return self.graph.node("Transpose", [self], self.example.transpose(order), perm=order)

    def diagonal(self, *_last_axes: int) -> "Traced":
        """That of (studies, size, size)."""
        size = self.shape[-1]
        cells: Numbers = self.reshape(-1, size * size)
        return np.take(cells, np.arange(size) * (size + 1), 1)

    @property
    def mT(self) -> "Traced":
        if 1 in self.shape[-2:]:
            return self.reshape(-1, *self.example.mT.shape[1:])
        return self.swapaxes(-2, -1)

    def astype(self, kind: Any) -> "Traced":
        if self.dtype == kind:
            return self
        with np.errstate(all="ignore"):
            example = self.example.astype(kind)
        return self.graph.node("Cast", [self], example, to=_element(example))

    def sum(self, axis: int, keepdims: bool = False) -> "Traced":
        return self._reduced("ReduceSum", np.sum, axis, keepdims)

    def min(self, axis: int, keepdims: bool = False) -> "Traced":
        return self._reduced("ReduceMin", np.min, axis, keepdims)

    def max(self, axis: int, keepdims: bool = False) -> "Traced":
        return self._reduced("ReduceMax", np.max, axis, keepdims)

    def argmin(self, axis: int) -> "Traced":
        if self.dtype == bool:
            return self.astype(np.float32).argmin(axis)
        return self.graph.node("ArgMin", [self], self.example.argmin(axis), axis=axis, keepdims=0)

    def argmax(self, axis: int) -> "Traced":
        return self.graph.node("ArgMax", [self], self.example.argmax(axis), axis=axis, keepdims=0)

    def _for_each_study(self, part: Any) -> "Traced":
        """A constant, (1, ...), is repeated for as many studies as this array has."""
        if isinstance(part, Traced):
            return part
        node, shape = self.graph.node, np.array([len(self.example), *part.shape[1:]])
        sizes = node("Concat", [node("Shape", [self], shape[:1], end=1), shape[1:]], shape, axis=0)
        return node("Expand", [part, sizes], np.broadcast_to(part, shape))

    def _reduced(self, operator: str, function: Any, axis: int, keepdims: bool) -> "Traced":
        example = function(self.example, axis, keepdims=keepdims)
        return self.graph.node(operator, [self, np.array([axis])], example, keepdims=int(keepdims))


@rows_at.register
def _gathered(indices: Traced, constant: Numbers) -> Traced:
    return indices.graph.node("Gather", [constant, indices], constant[indices.example], axis=0)


def _example(value: Any) -> Any:
    return value.example if isinstance(value, Traced) else value


def _as(kind: np.dtype, values: Sequence[Any]) -> list[Any]:
    return [x.astype(kind) if isinstance(x, Traced) else np.asarray(x, kind) for x in values]


def _element(example: NDArray) -> int:
    return helper.np_dtype_to_tensor_dtype(example.dtype)


def _described(name: str, example: NDArray) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, _element(example), ["studies", *example.shape[1:]])
