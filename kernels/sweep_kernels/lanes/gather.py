"""The operation `lookup`: each lane reads its own entry of a column, which is a constant in the compiled code."""

from llvmlite import ir

from sweep_kernels.lanes.kinds import DOUBLE, splat
from sweep_kernels.symbolic.columns import column

_INDEX = ir.IntType(32)


def gather(builder: ir.IRBuilder, key: float, index: ir.Value) -> ir.Value:
    width, last = index.type.count, len(column(key)) - 1
    for sign, bound in ((">", 0.0), ("<", float(last))):  # NaN fails the first test, and becomes 0
        bounds = splat(builder, DOUBLE(bound), width)
        index = builder.select(builder.fcmp_ordered(sign, index, bounds), index, bounds)
    places = builder.fptosi(index, ir.VectorType(_INDEX, width))
    data = builder.bitcast(_constant_array(builder.module, key), DOUBLE.as_pointer())
    result = ir.Constant(index.type, ir.Undefined)
    for lane in map(_INDEX, range(width)):
        entry = builder.load(builder.gep(data, [builder.extract_element(places, lane)]))
        result = builder.insert_element(result, entry, lane)
    return result


def _constant_array(module: ir.Module, key: float) -> ir.GlobalVariable:
    name = f"column_{int(key):x}"
    if name not in module.globals:
        content = bytearray(column(key).tobytes())
        kind = ir.ArrayType(ir.IntType(8), len(content))
        array = ir.GlobalVariable(module, kind, name)
        array.initializer, array.global_constant = ir.Constant(kind, content), True
        array.linkage, array.align = "linkonce_odr", 8  # one copy, however many routines read it
    return module.globals[name]
