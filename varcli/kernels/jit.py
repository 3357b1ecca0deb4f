"""The one decorator that compiles kernels.

Called from Python, a kernel becomes one piece of machine code with a private copy of every kernel that it
calls. Those parts are only translated, and then optimised once, inside it. That halves the compiler's work,
and makes the code a function of its source alone: numba would otherwise run whichever copy of a shared
callee was loaded first, and each copy may order a fastmath sum differently.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

from llvmlite.binding import Linkage
from numba import config, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys
from numba.core.sigutils import normalize_signature
from numba.core.typing.typeof import Purpose, typeof_impl

from varcli.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# All are stated, because numba lets a callee inherit what it leaves open from the first kernel to call it.
DEFAULTS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": False,
    "_nrt": True,
    "no_cfunc_wrapper": True,
}
# For loops that make no arrays: reference counts and the rewriting of array expressions are slow to compile.
BARE: dict[str, Any] = {"_nrt": False, "no_rewrites": True}
_WRAPPERS = ("wrapper", "cfunc_wrapper")  # they only unpack arguments, so optimising them gains nothing
_UNSET = Flags().values()
# numba's own helpers, such as the one behind x**2, by the flags they were compiled with. It keeps one list.
_HELPERS: dict[Any, dict[Any, Any]] = {}


class _Flags(Flags):  # type: ignore[misc]
    def values(self) -> dict[str, Any]:
        """numba compares flags at every array access that it compiles, which took a seventh of its time."""
        values: dict[str, Any] = _UNSET | self._values
        return values


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of one kernel, whose functions get its `attributes`."""

    def __init__(self, codegen: Any, name: str, attributes: Sequence[str], counted: bool) -> None:
        super().__init__(codegen, name)
        self._attributes, self._counted = attributes, counted

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                for attribute in ("noinline", "optnone") if module.name in _WRAPPERS else self._attributes:
                    function.attributes.add(attribute)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        if self._counted and module.name not in _WRAPPERS:  # this early pass serves to prune reference counts
            super()._optimize_functions(module)


class _PartLibrary(_Library):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _WholeLibrary(_Library):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # Not numba's runtime, whose calls are pruned by name.
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _WholeCompiler(Compiler):  # type: ignore[misc]
    library: type[_Library] = _WholeLibrary

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags = _Flags(state.flags)
        style = frozenset(state.flags.fastmath.flags), state.flags.nrt
        state.targetctx.cached_internal_func = _HELPERS.setdefault(style, {})  # the context is a copy
        codegen = state.targetctx.codegen()
        state.library = self.library(codegen, function.__qualname__, function.attributes, state.flags.nrt)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class _PartCompiler(_WholeCompiler):
    library = _PartLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = self.state.flags.no_cpython_wrapper = True
        return super().compile_extra(function)


class _Part(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Sequence[Any], keywords: Any) -> Any:
        """numba would translate it anew for each constant that it is given, or that a counter starts from."""
        if not self.targetoptions["fastmath"]:  # under which a constant could change the rounding
            arguments = [types.unliteral(kind) for kind in arguments]
        return super().get_call_template(arguments, keywords)

    def add_overload(self, result: Any) -> None:
        # It has no machine code, so its description stands in as the key that callers look it up by.
        self.targetctx.insert_user_function(result.fndesc, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result._replace(entry_point=result.fndesc)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, {}, options, _WholeCompiler)
        self.part = _Part(function, {}, options, _PartCompiler)
        self._cache = KernelCache(function, self.targetctx)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, self._cache.turn(normalize_signature(signature)[0]):
            return super().compile(signature)


@typeof_impl.register(Kernel)  # type: ignore[untyped-decorator]
def _type_of(value: Kernel, context: Any) -> Any:
    """Named in another kernel, it is a part of that one. Passed to it, it is a function pointer."""
    return types.Dispatcher(value.part if context.purpose == Purpose.constant else value)


def kernel(attributes: Sequence[str] = (), **options: Any) -> Callable[[F], F]:
    """`numba.njit`, cached on disk and free of the GIL. A kernel compiles when it is first called.

    `attributes` are LLVM's: "noinline" and "optsize" spare it from optimising what would gain nothing.
    """

    def compile_lazily(function: F) -> F:
        vars(function)["attributes"] = attributes
        return function if config.DISABLE_JIT else cast(F, Kernel(function, DEFAULTS | options))

    return compile_lazily


def start_runtime() -> None:
    rtsys.initialize(cpu_target.target_context)


def pin(wanted: Sequence[tuple[Any, tuple[Any, ...]]]) -> None:
    """Compile each kernel for these argument types, and no others.

    One that another process is compiling is left until last, so processes that want the same list share it.
    """
    with global_compiler_lock:  # threads may arrive together
        for patient in (False, True):
            for function, arguments in wanted:
                if function._can_compile and (patient or not function._cache.is_taken(arguments)):
                    function.compile(arguments)
                    function.disable_compile()
