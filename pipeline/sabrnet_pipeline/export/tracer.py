"""Turn branch-free NumPy code into an ONNX graph, by running it on arrays that only record their use."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import onnx
from numpy.lib.mixins import NDArrayOperatorsMixin
from onnx import helper, numpy_helper

_OPSET = 13  # the oldest with these operators in this form, so that old runtimes load the graph
_OPERATORS = {
    np.add: "Add",
    np.subtract: "Sub",
    np.multiply: "Mul",
    np.divide: "Div",
    np.negative: "Neg",
    np.power: "Pow",
    np.matmul: "MatMul",
    np.exp: "Exp",
    np.log: "Log",
    np.sqrt: "Sqrt",
    np.tanh: "Tanh",
    np.less: "Less",
    np.less_equal: "LessOrEqual",
    np.greater: "Greater",
    np.greater_equal: "GreaterOrEqual",
    np.bitwise_and: "And",
    np.bitwise_or: "Or",
}


class Traced(NDArrayOperatorsMixin):
    """An array in a graph. NumPy raises `TypeError` for a function that has no translation here."""

    def __init__(self, graph: "Graph", name: str) -> None:
        self.graph, self.name = graph, name

    def __bool__(self) -> bool:
        raise TypeError("a traced formula cannot branch on its arguments: use `where`")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *arguments: Any, **options: Any) -> Any:
        if ufunc not in _OPERATORS or method != "__call__" or options:
            return NotImplemented
        return self.graph.apply(_OPERATORS[ufunc], *arguments)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.where:
            return self.graph.apply("Where", *arguments)
        if function is np.squeeze:
            return self.graph.apply("Squeeze", arguments[0], np.array([options["axis"]], np.int64))
        if function is np.take:
            return self.graph.apply(
                "Gather", arguments[0], np.array(arguments[1], np.int64), axis=options["axis"]
            )
        if function is np.stack:
            axes = np.array([options["axis"]], np.int64)
            parts = [self.graph.apply("Unsqueeze", part, axes) for part in arguments[0]]
            return self.graph.apply("Concat", *parts, axis=options["axis"])
        return NotImplemented


class Graph:
    """Records operations on vectors of doubles. Repeated work is recorded once, and unused work dropped."""

    def __init__(self, length_name: str) -> None:
        self._shape = [length_name]
        self._inputs: list[str] = []
        self._nodes: dict[Any, onnx.NodeProto] = {}
        self._constants: dict[Any, onnx.TensorProto] = {}

    def input(self, name: str) -> Traced:
        self._inputs.append(name)
        return Traced(self, name)

    def apply(self, operator: str, *arguments: Any, **attributes: int) -> Traced:
        names = [self._name(argument) for argument in arguments]
        key = (operator, *names, *attributes.items())
        if key not in self._nodes:
            self._nodes[key] = helper.make_node(operator, names, [f"value_{len(self._nodes)}"], **attributes)
        return Traced(self, self._nodes[key].output[0])

    def model(self, name: str, outputs: Mapping[str, tuple[Traced, type]]) -> onnx.ModelProto:
        """The checked model with these outputs, each with its element type."""
        nodes = [helper.make_node("Identity", [value.name], [label]) for label, (value, _) in outputs.items()]
        needed = {value.name for value, _ in outputs.values()}
        for node in reversed(self._nodes.values()):
            if node.output[0] in needed:
                nodes.append(node)
                needed.update(node.input)
        graph = helper.make_graph(
            nodes[::-1],
            name,
            [self._declare(label, float) for label in self._inputs],
            [self._declare(label, kind) for label, (_, kind) in outputs.items()],
            [constant for constant in self._constants.values() if constant.name in needed],
        )
        model = helper.make_model_gen_version(graph, opset_imports=[helper.make_opsetid("", _OPSET)])
        onnx.checker.check_model(model, full_check=True)
        return model

    def _declare(self, name: str, kind: type) -> onnx.ValueInfoProto:
        return helper.make_tensor_value_info(
            name, helper.np_dtype_to_tensor_dtype(np.dtype(kind)), self._shape
        )

    def _name(self, value: Any) -> str:
        if isinstance(value, Traced):
            return value.name
        array = np.asarray(value, dtype=float if type(value) is int else None)
        key = (array.dtype, array.shape, array.tobytes())
        if key not in self._constants:
            self._constants[key] = numpy_helper.from_array(array, f"constant_{len(self._constants)}")
        return self._constants[key].name
