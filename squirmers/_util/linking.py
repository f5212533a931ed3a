"""A numba target of our own, under which a kernel and all that it calls are optimised once.

Plain numba optimises each function and generates its machine code, and then does both again inside
every caller. Here a function that compiled code calls is only lowered to LLVM's intermediate
representation. The kernel that Python calls links these pieces into one module, whose functions are
private to it, so its rounding does not depend on what else has been compiled or loaded.

This is the only module that builds on numba's compiler. The target has its own contexts, so other
people's numba code is not affected, and plain numba takes over if anything here fails.
"""

import contextlib
import copy
import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, cpu, registry, runtime, target_extension, typing
from numba.core.environment import Environment

_NAME = "squirmers"


class _Piece(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The intermediate representation of one function, without that of its callees."""

    def finalize(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: Any) -> None:
        """Tidy the function, and drop needless reference counts before it is inlined."""
        module.data_layout = self._codegen._data_layout
        if hasattr(self._codegen, "_pass_builder"):
            passes, builder = llvm.create_new_module_pass_manager(), self._codegen._pass_builder()
            simplify, combine = passes.add_simplify_cfg_pass, passes.add_instruction_combine_pass
        else:  # numba 0.61
            passes, builder = llvm.create_module_pass_manager(), None
            simplify = passes.add_cfg_simplification_pass
            combine = passes.add_instruction_combining_pass
        for add in (simplify, passes.add_sroa_pass, combine, simplify, passes.add_refprune_pass):
            add()
        _run((passes, builder) if builder else passes, module)


class _Whole(_Piece):
    """The machine code of a kernel, in which only the wrapper for Python has a public name."""

    unrolls = True

    def finalize(self) -> None:
        self._codegen._check_llvm_bugs()
        module = self._final_module
        public = {function.name for function in module.functions if not function.is_declaration}
        for library in _all_linked(self, {}):
            is_piece = isinstance(library, _Piece)
            callee = library._final_module if is_piece else library._get_module_for_linking()
            module.link_in(callee, preserve=True)
        # Made private at once, a function with one caller would be inlined however large it is.
        _set_linkage(module, public, "linkonce_odr")
        _run(self._passes(), module)
        _set_linkage(module, public, "internal")
        self._finalize_final_module()

    def _passes(self) -> Any:
        if self.unrolls or not hasattr(self._codegen, "_pass_builder"):
            return self._codegen._module_pass_manager()
        tuning = llvm.create_pipeline_tuning_options(speed_level=int(numba.config.OPT))
        tuning.loop_vectorization, tuning.loop_unrolling = bool(numba.config.LOOP_VECTORIZE), False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        return passes, builder


def _all_linked(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    """Collect the libraries that one needs, in an order that depends on nothing else."""
    for callee in library._linking_libraries if isinstance(library, _Piece) else ():
        if callee not in found:
            found[callee] = None
            _all_linked(callee, found)
    return found


def _set_linkage(module: Any, public: set[str], linkage: str) -> None:
    for function in module.functions:
        is_numbas_runtime = not function.name.startswith("_ZN")
        if not (function.is_declaration or is_numbas_runtime or function.name in public):
            function.linkage = linkage


def _run(passes: Any, module: Any) -> None:
    """Run a pass manager, which comes with a builder from numba 0.62 on."""
    manager, *builder = passes if isinstance(passes, tuple) else (passes,)
    manager.run(module, *builder)


class _Codegen:
    """numba's code generator, except that its libraries are pieces."""

    def __getattr__(self, name: str) -> Any:
        return getattr(registry.cpu_target.target_context.codegen(), name)

    def create_library(self, name: str) -> _Piece:
        return _Piece(self, name)


class _Context(cpu.CPUContext):  # type: ignore[misc]
    def init(self) -> None:
        ordinary = registry.cpu_target.target_context
        runtime.rtsys.initialize(ordinary)  # The runtime is everyone's, so it must not be a piece.
        self.is32bit, self._internal_codegen = ordinary.is32bit, _Codegen()
        self._helpers: dict[object, dict[object, object]] = {}

    def subtarget(self, **options: Any) -> Any:
        # numba would share its helpers, such as complex division, between strict and fast callers.
        context = super().subtarget(**options)
        key = frozenset(context.fastmath.flags if context.fastmath else ()), context.enable_nrt
        context.cached_internal_func = self._helpers.setdefault(key, {})
        return context

    def get_executable(self, library: Any, description: Any, environment: Any) -> object:
        return lambda: None  # This only serves as the key under which callers find the piece.


class _Typing(typing.Context):  # type: ignore[misc]
    def resolve_value_type(self, value: Any) -> Any:
        if isinstance(value, registry.CPUDispatcher) and not isinstance(value, _Callee):
            value = _piece_of(value)
        return super().resolve_value_type(value)


class _Descriptor:
    options = cpu.CPUTargetOptions

    @functools.cached_property
    def typing_context(self) -> Any:
        return _Typing()

    @functools.cached_property
    def target_context(self) -> Any:
        return _Context(self.typing_context, _NAME)


class _Callee(registry.CPUDispatcher):  # type: ignore[misc]
    """A function as compiled code sees it, whether it is one of ours or part of numba's NumPy."""

    targetdescr = _Descriptor()

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result

    def _make_finalizer(self) -> Callable[[], None]:
        return lambda: None


class _KernelCallee(_Callee):
    def get_call_template(self, args: Any, keywords: Any) -> Any:
        # numba would compile a kernel anew for each constant that is passed to it.
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), keywords)


def _callee(function: Any, kind: type[_Callee] = _Callee, **options: Any) -> _Callee:
    unwrapped = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    options.pop("cache", None)
    return kind(function, locals=options.pop("locals", {}), targetoptions=options | unwrapped)


@functools.cache
def _piece_of(jitted: Any) -> _Callee:
    """Return our own copy of a function, which leaves numba's ordinary contexts out of it."""
    kind = _KernelCallee if isinstance(jitted, Kernel) else _Callee
    return _callee(jitted.py_func, kind, locals=jitted.locals, **jitted.targetoptions)


class _Target(target_extension.CPU):  # type: ignore[misc]
    pass


target_extension.target_registry[_NAME] = _Target
target_extension.dispatcher_registry[_Target] = _Callee
target_extension.jit_registry[_Target] = lambda **options: functools.partial(_callee, **options)


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would search the compiler's objects again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    """A function that Python calls as one linked whole, and other kernels as a piece."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions={"nopython": True, **options})
        self._options = options
        self._compile_plainly, self._compiler.compile = self._compiler.compile, self._compile

    @functools.cached_property
    def _plain(self) -> Any:
        return numba.njit(**self._options)(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._plain)  # Plain numba cannot link with a whole.

    def _compile(self, args: Any, return_type: Any) -> Any:
        try:
            with _without_collection():
                return self._link(tuple(args))
        except Exception:  # Either numba has changed, or it will now report the kernel's mistake.
            return self._compile_plainly(args, return_type)

    def _link(self, args: Any) -> Any:
        with target_extension.target_override(_NAME):
            _piece_of(self).compile(args)
        piece, context = _piece_of(self).overloads[args], self.targetctx
        whole = _Whole(context.codegen(), piece.library.name)
        # Unrolling takes a quarter of LLVM's time, and the strict kernels run as fast without it.
        whole.unrolls = bool(piece.target_context.fastmath)
        whole.enable_object_caching()
        whole.add_linking_library(piece.library)
        # The wrapper adds constants to its environment. Callers have stored the piece's as it was.
        description = copy.copy(piece.fndesc)
        description.env_name += ".whole"
        environment = Environment.from_fndesc(description)
        wrapping = context.subtarget(enable_nrt=piece.target_context.enable_nrt)
        with wrapping.push_code_library(whole):
            wrapping.create_cpython_wrapper(
                whole, description, environment, piece.call_helper, release_gil=True
            )
        if not whole.get_pointer_to_function(description.llvm_cpython_wrapper_name):
            raise RuntimeError("numba made no machine code")  # It would go on to crash.
        entry = context.get_executable(whole, description, environment)
        return piece._replace(
            library=whole,
            entry_point=entry,
            fndesc=description,
            environment=environment,
            target_context=context,
            type_annotation=None,
            metadata={},
        )
