"""From a kernel's builder to object code.

numba's typing and lowering of the loops takes most of the time, and does not depend on the equations. So its result,
the skeleton, is cached by itself, and a new model only has its routines emitted and the whole optimised.
"""

import itertools
from collections.abc import Callable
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

from sweep_kernels.lanes import cache, routines
from sweep_kernels.lanes.jit import UnoptimisedLibrary, lower
from sweep_kernels.lanes.machine import target_machine
from sweep_kernels.lanes.members import namespace, outline

WORD = ir.IntType(64)

_skeletons: dict[str, bytes] = {}  # for a process whose cache cannot be written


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
    key = cache.key(home, repr(("skeleton", outline(function), outline(members), width, signature)))
    with global_compiler_lock:
        if key not in _skeletons:
            _skeletons[key] = cache.read(key) or _skeleton(key, function, members, width, signature)
        module = llvm.parse_bitcode(_skeletons[key])
        called = [each.name for each in module.functions if each.name.startswith(routines.PREFIX)]
        equations = routines.define(called, members, width)
        equations.triple, equations.data_layout = module.triple, module.data_layout
        module.link_in(llvm.parse_assembly(str(equations)))
        _optimise(module, vectorise=width == 1)
    return module


def _skeleton(
    key: str, function: Callable[..., Any], members: dict[str, Any], width: int, signature: tuple[tuple[str, int], ...]
) -> bytes:
    scalars = [(from_dtype(np.dtype(dtype)), rank) for dtype, rank in signature]
    arguments = [types.Array(scalar, rank, "C") if rank else scalar for scalar, rank in scalars]
    cpu_target.typing_context.refresh()
    cpu_target.target_context.refresh()
    result = lower(function, (types.Module(namespace(members, width)), *arguments))
    library = UnoptimisedLibrary(cpu_target.target_context.codegen(), function.__name__)
    library.add_ir_module(_entry(result, library.create_ir_module("entry")))
    library.add_linking_library(result.library)
    library.finalize()
    module = library._final_module
    _keep_only_the_entry(module)
    # numba's code is mostly stores and loads of its variables. Clearing them now spares every later model the work.
    passes, tidying = _pass_builder(vectorise=False), llvm.create_new_module_pass_manager()
    tidying.add_sroa_pass()
    tidying.add_simplify_cfg_pass()
    tidying.add_global_dead_code_eliminate_pass()
    tidying.run(module, passes)
    cache.write(key, bitcode := module.as_bitcode())
    return bitcode


def _keep_only_the_entry(module: llvm.ModuleRef) -> None:
    for each in [*module.functions, *module.global_variables]:
        if not each.is_declaration and each.name != "kernel_entry" and not each.name.startswith("llvm."):
            each.linkage = "internal"


def _pass_builder(vectorise: bool) -> Any:
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = vectorise
    return llvm.create_pass_builder(target_machine(), tuning)


def _optimise(module: llvm.ModuleRef, vectorise: bool) -> None:
    _keep_only_the_entry(module)
    passes = _pass_builder(vectorise)
    passes.getModulePassManager().run(module, passes)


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
