"""Functions for deeply layered kernels, which LLVM sees once.

numba optimises each function that it compiles, with a copy of all that it calls, and emits machine code for
it. So a function five calls deep is worked through five times. A routine is only translated, and is optimised
as part of each kernel that uses it. That takes private parts of numba: if they change, it is an ordinary
compiled function, with the same results.
"""

import functools
from collections.abc import Callable
from typing import Any, cast

import numba
from numba.extending import overload, register_jitable

from sabrnet_solvers.compilation import OPTIONS, Function, kernel


def routine(function: Function) -> Function:
    """Leave a function as plain Python, and let kernels call it. Its loops are not unrolled."""
    return cast(Function, register_jitable(**OPTIONS, **_translation_only("optsize"))(function))


def shared_routine(function: Function) -> Function:
    """A routine that Python calls too. For Python it is a kernel, compiled only if that happens."""
    compiled = kernel(function)

    @functools.wraps(function)
    def from_python(*arguments: Any) -> Any:
        return compiled(*arguments)

    options = OPTIONS | _translation_only("optsize")
    overload(from_python, jit_options=options, strict=False)(lambda *_: function)
    return cast(Function, from_python)


def inner_loop(function: Function) -> Function:
    """A routine on a hot path: it is optimised for speed, where a routine is for size."""
    return cast(Function, register_jitable(**OPTIONS, **_translation_only("alwaysinline"))(function))


@functools.cache
def _translation_only(attribute: str) -> dict[str, Any]:
    """The options that stop numba short of LLVM's passes, or none if it is not as expected."""
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler
    except ImportError:
        return {}
    stages = (
        "_optimize_functions",
        "_optimize_final_module",
        "_finalize_final_module",
        "_finalize_dynamic_globals",
    )
    if numba.config.DISABLE_JIT or not all(hasattr(JITCodeLibrary, name) for name in stages):
        return {}

    class Library(JITCodeLibrary):
        def add_ir_module(self, module: Any) -> None:
            for function in module.functions:
                if not function.is_declaration and "noinline" not in function.attributes:
                    function.attributes.add(attribute)
            super().add_ir_module(module)

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalize_dynamic_globals()
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            return 0

        @property
        def codegen(self) -> Any:
            return _WithoutMachineCode(self._codegen)

    class Translator(Compiler):
        def compile_extra(self, function: Callable[..., Any]) -> Any:
            self.state.library = Library(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return {"pipeline_class": Translator, "no_cfunc_wrapper": True}


class _WithoutMachineCode:
    """numba's code generator, for a function that has no address at which to keep its Python environment."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, *_: Any) -> None:
        pass
