"""The one place for JIT options.

`numba.njit` optimises and generates code for every function, and again for each of its callers. Functions marked `jit`
are only typed and lowered by numba; the compiler then optimises the whole kernel once, which takes a third of the time.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.core import codegen, compiler, types
from numba.core.registry import cpu_target
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

Function = TypeVar("Function", bound=Callable[..., Any])

_lowered: dict[tuple[Any, ...], Any] = {}


class UnoptimisedLibrary(codegen.CPUCodeLibrary):
    """Collects and links LLVM modules, and does nothing else."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Left to the compiler."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


def lower(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool = True) -> Any:
    """numba's compile result for the function at these argument types, with no machine code."""
    key = (function, arguments)
    if key not in _lowered:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
        flags.nrt = False
        flags.error_model = "numpy"  # no fast-math, which would delete the NaN checks
        context = cpu_target.target_context
        library = UnoptimisedLibrary(context.codegen(), function.__qualname__)
        result = compiler.compile_extra(
            cpu_target.typing_context, context, function, arguments, None, flags, {}, library=library
        )
        library.get_function(result.fndesc.mangled_name).add_function_attribute(
            "alwaysinline" if inline else "noinline"
        )
        _lowered[key] = result
    return _lowered[key]


def _register(function: Function, inline: bool) -> Function:
    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            plain = tuple(map(types.unliteral, arguments))
            return signature(lower(function, plain, inline).signature.return_type, *plain)

    infer_global(function, types.Function(Template))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, called: Any, values: Any) -> Any:
        result = lower(function, called.args, inline)
        context.add_linking_libs([result.library])
        callee = context.declare_function(builder.module, result.fndesc)
        status, value = context.call_conv.call_function(builder, callee, called.return_type, called.args, values)
        with builder.if_then(status.is_error, likely=False):
            context.call_conv.return_status_propagate(builder, status)
        return value

    return function


def jit(function: Function) -> Function:
    """Make a function callable from kernels, in line. It takes positional arguments only and cannot allocate."""
    return _register(function, inline=True)


def jit_once(function: Function) -> Function:
    """As `jit`, for a large function with several callers: its code is generated once."""
    return _register(function, inline=False)
