"""Compiles a routine and its helpers to one object file.

numba types and lowers each function once; LLVM then optimises them together. `njit` would optimise and
assemble every helper alone and again in each caller, and needs numba loaded to read its cache.
"""

from __future__ import annotations

import contextlib
import functools
import gc
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils, compiler, compiler_machinery, cpu, typed_passes, types, untyped_passes
from numba.core import ir as numba_ir
from numba.core.compiler_lock import global_compiler_lock
from numba.core.funcdesc import PythonFunctionDescriptor
from numba.core.lowering import Lower
from numba.core.types.misc import unliteral
from numba.core.typing import BaseContext
from numba.core.typing.templates import RegistryLoader
from numba.cpython import builtins, iterators, numbers, rangeobj, tupleobj  # noqa: F401  (they register themselves)

from llpdsl.native import intrinsics
from llpdsl.native.functions import Function, closure_of, is_rare, signature_of
from llpdsl.native.target import target_machine


class _Modules:
    """Stands in for numba's code library, and only collects LLVM text."""

    def __init__(self, codegen: Any) -> None:
        self.codegen = codegen
        self.texts: list[str] = []

    def create_ir_module(self, name: str) -> Any:
        return self.codegen._create_empty_module(name)

    def add_ir_module(self, module: Any) -> None:
        self.texts.append(str(module))

    def add_linking_library(self, library: Any) -> None:
        raise TypeError(f"compiled code may use primitives and scalar operators only, not {library.name}")


class _Typing(BaseContext):
    """Scalars only. Trying numba's templates one by one is a third of its time, so each answer is kept."""

    def init(self) -> None:
        self._resolved: dict[Any, Any] = {}

    def install_registry(self, registry: Any, *options: Any, **named: Any) -> None:
        """Leaves methods and attributes out: their templates would load the whole of numba's own target."""
        list(self._registries.setdefault(registry, RegistryLoader(registry)).new_registrations("attributes"))
        super().install_registry(registry, *options, **named)

    def resolve_value_type(self, value: Any) -> Any:
        return super().resolve_value_type(intrinsics.CONVERSIONS.get(value, value) if callable(value) else value)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        key = (function, *map(unliteral, arguments))
        if self._resolved.get(key) is None:
            self._resolved[key] = super().resolve_function_type(function, key[1:], keywords)
        return self._resolved[key]


class _Target(cpu.CPUContext):
    def load_additional_registries(self) -> None:
        """numba's arrays, strings and linear algebra take half a second to import, and are not used."""

    def post_lowering(self, module: Any, library: Any) -> None:
        """Nothing counts references, so numba's runtime is not linked in."""


_typing = _Typing()
_target = _Target(_typing)


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _PlainConstants(compiler_machinery.FunctionPass):
    """Types each number as an int or a float. numba gives every constant a type of its own, then unifies them."""

    _name = "llpdsl_plain_constants"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(numba_ir.Assign):
                source = assignment.value
                if isinstance(source, numba_ir.Const | numba_ir.Global) and isinstance(source.value, int | float):
                    assignment.value = numba_ir.Const(source.value, source.loc, use_literal_type=False)
        return True


class _TypingOnly(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = compiler_machinery.PassManager("llpdsl")
        for step in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            _PlainConstants,
            typed_passes.NopythonTypeInference,
            typed_passes.IRLegalization,
        ):
            manager.add_pass(step)
        manager.finalize()
        return [manager]


def _symbol(function: Function) -> str:
    return f"{function.__module__}.{function.__name__}"


def _numba_types(function: Function) -> tuple[Any, list[Any]]:
    result, parameters = signature_of(function)
    return intrinsics.TYPES[result], [intrinsics.TYPES[parameter] for parameter in parameters]


def _c_result(result: Any) -> Any:
    return ir.VoidType() if result == types.none else _target.get_value_type(result)


@functools.cache
def _declare(function: Function) -> None:
    result, parameters = _numba_types(function)

    def call(builder: Any, *arguments: Any) -> Any:
        flat = intrinsics.flatten(builder, arguments)
        return intrinsics.call_external(builder, _symbol(function), _c_result(result), *flat)

    intrinsics.define(function, result, parameters, call)


def _c_entry(context: Any, library: _Modules, function: Function, descriptor: Any) -> None:
    """Wraps numba's calling convention in C's. Compiled code never raises, so the status is dropped."""
    result, parameters = _numba_types(function)
    module = library.create_ir_module("entry")
    shapes = [context.get_value_type(parameter) for parameter in parameters]
    flat = [part for shape in shapes for part in getattr(shape, "elements", [shape])]
    entry = ir.Function(module, ir.FunctionType(_c_result(result), flat), _symbol(function))
    for attribute in ("noinline", "cold") if is_rare(function) else ("alwaysinline",):
        entry.attributes.add(attribute)
    builder, words = ir.IRBuilder(entry.append_basic_block()), iter(entry.args)
    arguments = [
        cgutils.make_anonymous_struct(builder, [next(words), next(words)])
        if isinstance(parameter, intrinsics.View)
        else next(words)
        for parameter in parameters
    ]
    inner = context.declare_function(module, descriptor)
    _, value = context.call_conv.call_function(builder, inner, result, parameters, arguments)
    if result == types.none:
        builder.ret_void()
    else:
        builder.ret(value)
    library.add_ir_module(module)


def _lower(function: Function) -> list[str]:
    result, parameters = _numba_types(function)
    flags = compiler.Flags()
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", True
    library = _Modules(_target.codegen())
    pipeline = _TypingOnly(_typing, _target, None, parameters, result, flags, {})
    state = pipeline.state
    state.cr = state  # the pipeline stops at typed IR
    pipeline.compile_extra(function)
    context = state.targetctx
    descriptor = PythonFunctionDescriptor.from_specialized_function(
        state.func_ir, state.typemap, result, state.calltypes, context.mangler, inline=True, noalias=False, abi_tags=()
    )
    with compiler.ConfigStack().enter(flags), context.push_code_library(library):
        Lower(context, library, descriptor, state.func_ir, metadata=state.metadata).lower()
    _c_entry(context, library, function, descriptor)
    return library.texts


_lower_helper = functools.cache(_lower)


@contextlib.contextmanager
def _no_collections() -> Iterator[None]:
    """The passes make many small objects, and looking for cycles among them takes a seventh of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def object_code(function: Function, symbol: str) -> bytes:
    """An object file whose one public symbol is `function`, under the name `symbol`."""
    with global_compiler_lock, _no_collections():
        helpers = closure_of(function)[1:]
        for each in helpers:
            _declare(each)
        texts = _lower(function) + [text for each in helpers for text in _lower_helper(each)]
    context = llvm.create_context()
    module = llvm.parse_assembly(texts[0], context)
    for text in dict.fromkeys(texts[1:]):
        module.link_in(llvm.parse_assembly(text, context))
    module.get_function(_symbol(function)).name = symbol
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    machine = target_machine()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))
