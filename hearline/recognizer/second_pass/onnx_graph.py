"""Builds an ONNX graph with int8 matrix products, writing each weight to disk as it comes."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

from hearline.recognizer.second_pass.onnx_session import ModelError

Array = NDArray[Any]

_INT8_PRODUCT = "DynamicQuantizeMatMul"
_LARGEST_INLINE = 1 << 16  # bytes
_ALIGNMENT = 4096


def quantized(weights: Array) -> tuple[NDArray[np.int8], NDArray[np.float32]]:
    """An (inputs, outputs) matrix as int8, and a scale for each output.

    Without VNNI, x86 adds each two neighbouring products in 16 bits, with saturation. The usual cure is
    7-bit weights. It is enough that each such pair sums to 128 at most, which keeps most of the eighth bit.
    """
    pairs = np.add.reduceat(weights, np.arange(0, len(weights), 2))
    peaks = np.maximum(np.abs(weights).max(axis=0), np.abs(pairs).max(axis=0))
    scales = np.where(peaks > 0, peaks / 127, 1).astype(np.float32)
    return np.rint(weights / scales).astype(np.int8), scales


class GraphBuilder:
    """Values are known by their names. Wherever one is expected, an array or a list makes a constant."""

    def __init__(self, weights: BinaryIO) -> None:
        self._weights = weights
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[TensorProto] = []
        self._inputs: list[onnx.ValueInfoProto] = []
        self._outputs: list[onnx.ValueInfoProto] = []

    def input(self, name: str, shape: Sequence[str | int], kind: int = TensorProto.FLOAT) -> str:
        self._inputs.append(helper.make_tensor_value_info(name, kind, shape))
        return name

    def output(self, name: str, value: str, shape: Sequence[str | int] | None = None) -> None:
        self._nodes.append(helper.make_node("Identity", [value], [name]))
        self._outputs.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, shape))

    def node(self, operator: str, *inputs: str | Array | Sequence[int], **attributes: Any) -> str:
        return self._add(operator, inputs, 1, attributes)[0]

    def split(self, value: str, parts: int, axis: int) -> list[str]:
        return self._add("Split", [value], parts, {"axis": axis})

    def float_linear(self, value: str, weights: Array, bias: Array) -> str:
        """`weights` is (inputs, outputs)."""
        return self.node("Add", self.node("MatMul", value, weights), bias)

    def int8_linear(self, value: str, weights: Array, bias: Array, after_silu: bool = False) -> str:
        """`weights` is (inputs, outputs).

        The operator quantizes all rows with one step, which one loud frame would make coarse for the rest.
        So each row is first brought to the same peak.
        """
        node = self.node
        peaks = node("ReduceMax", value if after_silu else node("Abs", value), axes=[-1])
        # SiLU is never under -0.28. The margin keeps a faint row's negatives from taking half the range.
        peaks = node("Add", peaks, np.array(1 if after_silu else 1e-6, np.float32))
        product = node(_INT8_PRODUCT, node("Div", value, peaks), *quantized(weights), domain="com.microsoft")
        return node("Add", node("Mul", product, peaks), bias)

    def save(self, path: Path) -> None:
        graph = helper.make_graph(self._nodes, path.stem, self._inputs, self._outputs, self._constants)
        operators = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
        path.write_bytes(helper.make_model(graph, opset_imports=operators, ir_version=8).SerializeToString())

    def _add(
        self,
        operator: str,
        inputs: Sequence[str | Array | Sequence[int]],
        count: int,
        attributes: dict[str, Any],
    ) -> list[str]:
        names = [value if isinstance(value, str) else self._constant(value) for value in inputs]
        outputs = [f"{operator}_{len(self._nodes)}_{index}" for index in range(count)]
        self._nodes.append(helper.make_node(operator, names, outputs, **attributes))
        return outputs

    def _constant(self, value: Array | Sequence[int]) -> str:
        array = value if isinstance(value, np.ndarray) else np.array(value, np.int64)
        name = f"constant_{len(self._constants)}"
        if array.nbytes <= _LARGEST_INLINE:
            self._constants.append(numpy_helper.from_array(array, name))
            return name
        kind = helper.np_dtype_to_tensor_dtype(array.dtype)
        tensor = TensorProto(name=name, dims=array.shape, data_type=kind, data_location=TensorProto.EXTERNAL)
        self._weights.write(bytes(-self._weights.tell() % _ALIGNMENT))
        place = {
            "location": Path(self._weights.name).name,
            "offset": self._weights.tell(),
            "length": array.nbytes,
        }
        for key, entry in place.items():
            tensor.external_data.add(key=key, value=str(entry))
        self._weights.write(array.tobytes())
        self._constants.append(tensor)
        return name


def write_graph(path: Path, build: Callable[[GraphBuilder], None]) -> None:
    """Its weights go beside it, with the suffix .weights."""
    plain, plain_weights = path.with_name("plain.onnx"), path.with_name("plain.weights")
    try:
        with plain_weights.open("wb") as weights:
            build(graph := GraphBuilder(weights))
        graph.save(plain)
        _prepack(plain, path, path.with_suffix(".weights").name)
    finally:
        plain.unlink(missing_ok=True)
        plain_weights.unlink(missing_ok=True)


def _prepack(source: Path, target: Path, weights_name: str) -> None:
    """Saves a graph with its matrices also in the order in which this processor's kernels read them.

    Otherwise each process would keep a reordered copy of its own, or reorder them at every run.
    """
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 4
    # Higher levels would tie the graph itself to this processor.
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    options.optimized_model_filepath = str(target)
    for key, value in {
        "optimized_model_external_initializers_file_name": weights_name,
        "optimized_model_external_initializers_min_size_in_bytes": str(_LARGEST_INLINE),
        "save_external_prepacked_constant_initializers": "1",
    }.items():
        options.add_session_config_entry(f"session.{key}", value)
    try:
        onnxruntime.InferenceSession(source, options, ["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors share no other base class
        raise ModelError(
            f"onnxruntime cannot save the converted model; the disk may be full. ({error})"
        ) from error


def write_float_graph(source: Path, target: Path) -> None:
    """The same network on the same weights file, in standard operators. GPU providers lack the int8 one."""
    model = onnx.load(source, load_external_data=False)
    nodes = []
    for node in model.graph.node:
        if node.op_type != _INT8_PRODUCT:
            nodes.append(node)
            continue
        (value, weights, scales), (output,) = node.input, node.output
        nodes += [
            helper.make_node("Cast", [weights], [f"{output}_whole"], to=TensorProto.FLOAT),
            helper.make_node("Mul", [f"{output}_whole", scales], [f"{output}_weights"]),
            helper.make_node("MatMul", [value, f"{output}_weights"], [output]),
        ]
    graph = model.graph
    for tensor in graph.initializer:
        place = [entry for entry in tensor.external_data if not entry.key.startswith("prepacked")]
        del tensor.external_data[:]
        tensor.external_data.extend(place)
    floats = helper.make_graph(nodes, target.stem, graph.input, graph.output, graph.initializer)
    operators = [entry for entry in model.opset_import if not entry.domain]
    target.write_bytes(
        helper.make_model(floats, opset_imports=operators, ir_version=model.ir_version).SerializeToString()
    )
