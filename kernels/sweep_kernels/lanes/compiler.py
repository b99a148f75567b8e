"""From a kernel's builder to object code."""

import itertools
from importlib import import_module
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba import from_dtype
from numba.core import cgutils, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from sweep_kernels.lanes.jit import UnoptimisedLibrary, lower
from sweep_kernels.lanes.machine import target_machine
from sweep_kernels.lanes.members import namespace

WORD = ir.IntType(64)


def start_runtime() -> None:
    """Make numba's allocator and helper functions known to the loader."""
    with global_compiler_lock:
        cpu_target.target_context.refresh()
        rtsys.initialize(cpu_target.target_context)


def compile_kernel(
    builder: str, width: int, options: dict[str, Any], signature: tuple[tuple[str, int], ...]
) -> tuple[list[str], bytes]:
    """The outside symbols that the kernel needs, and its object code."""
    module = optimised_module(builder, width, options, signature)
    if any(variable.name.startswith("numba.dynamic.globals") for variable in module.global_variables):
        raise TypeError(f"{builder} holds an address of this process, so it cannot be cached")
    outside = [*module.functions, *module.global_variables]
    symbols = [each.name for each in outside if each.is_declaration and not each.name.startswith("llvm.")]
    return symbols, target_machine().emit_object(module)


def optimised_module(
    builder: str, width: int, options: dict[str, Any], signature: tuple[tuple[str, int], ...]
) -> llvm.ModuleRef:
    home, name = builder.split(":")
    function, members = getattr(import_module(home), name)(**options)
    scalars = [from_dtype(np.dtype(dtype)) for dtype, _ in signature]
    ranks = [rank for _, rank in signature]
    arguments = (
        types.Module(namespace(members, width)),
        *(types.Array(s, r, "C") if r else s for s, r in zip(scalars, ranks, strict=True)),
    )

    with global_compiler_lock:
        cpu_target.typing_context.refresh()
        cpu_target.target_context.refresh()
        result = lower(function, arguments)
        library = UnoptimisedLibrary(cpu_target.target_context.codegen(), builder)
        library.add_ir_module(_entry(result, library.create_ir_module("entry")))
        library.add_linking_library(result.library)
        library.finalize()
        module = library._final_module
        for each in [*module.functions, *module.global_variables]:
            if not each.is_declaration and each.name != "kernel_entry" and not each.name.startswith("llvm."):
                each.linkage = "internal"
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = width == 1
        passes = llvm.create_pass_builder(target_machine(), tuning)
        passes.getModulePassManager().run(module, passes)
    return module


def _entry(result: Any, module: ir.Module) -> ir.Module:
    """`int kernel_entry(int64 *table)`, which unpacks the table that kernel.py packs and returns 1 on an exception."""
    context = cpu_target.target_context
    entry = ir.Function(module, ir.FunctionType(ir.IntType(32), [WORD.as_pointer()]), "kernel_entry")
    builder = ir.IRBuilder(entry.append_basic_block())
    words = (builder.load(builder.gep(entry.args[0], [WORD(index)])) for index in itertools.count(1))
    values = [context.get_dummy_value()]
    for kind in result.signature.args[1:]:
        if not isinstance(kind, types.Array):
            values.append(builder.bitcast(next(words), context.get_value_type(kind)))
            continue
        element = context.get_data_type(kind.dtype)
        data = builder.inttoptr(next(words), element.as_pointer())
        shape = [next(words) for _ in range(kind.ndim)]
        size = WORD(context.get_abi_sizeof(element))
        strides = list(itertools.accumulate(shape[:0:-1], builder.mul, initial=size))[::-1]
        array = context.make_array(kind)(context, builder)
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
        values.append(array._getvalue())
    callee = context.declare_function(module, result.fndesc)
    returned = result.signature.return_type
    status, value = context.call_conv.call_function(builder, callee, returned, result.signature.args, values)
    if returned != types.none:
        with cgutils.if_likely(builder, status.is_ok):
            builder.store(context.cast(builder, value, returned, types.int64), entry.args[0])
    builder.ret(builder.zext(status.is_error, ir.IntType(32)))
    return module
