"""From LLVM text to machine code in this process, by way of the store.

All code is serial and runs without the GIL: dask supplies the threads.
"""

import os
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

from mostflux._formula.llvm import storage

_REVISION = 1  # of the way in which this module compiles; a change renames all stored code
_lock = threading.RLock()
_addresses: dict[str, int] = {}


class CompileError(RuntimeError):
    """The compiler is missing or has failed. The formula itself may be sound."""


class Processor(NamedTuple):
    triple: str
    name: str
    features: str


@contextmanager
def compiling() -> Iterator[None]:
    try:
        yield
    except CompileError:
        raise
    except Exception as error:
        raise CompileError(f"{type(error).__name__}: {error}") from error


@cache
def processor() -> Processor:
    """This machine's, unless numba's variables name another."""
    with compiling():
        llvm = _llvm()
        name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
        features = os.environ.get("NUMBA_CPU_FEATURES", "" if name == "generic" else None)
        if features is None:
            features = llvm.get_host_cpu_features().flatten()
        return Processor(llvm.get_process_triple(), name, features)


def has_avx512() -> bool:
    return "+avx512f" in processor().features


def address_of(label: str, made_from: str, text: Callable[[], str], optimised: bool = True) -> int:
    """Of the function `@entry` in `text()`, which is called only if the store lacks its code."""
    with _lock, compiling():
        compiler = (_REVISION, optimised, processor(), _llvm().llvm_version_info)
        identity = storage.digest(made_from, *compiler)
        name = f"{re.sub('[^A-Za-z0-9]', '', label)}_{identity}"
        if name not in _addresses:
            code = storage.load(name)
            if code is None:
                code = _object_code(text(), name, optimised)
                storage.save(name, code)
            engine = _engine()
            engine.add_object_file(_llvm().ObjectFileRef.from_data(code))
            engine.finalize_object()
            if not (address := engine.get_function_address(name)):
                raise CompileError(f"{name} did not load")
            _addresses[name] = address
        return _addresses[name]


def _object_code(text: str, name: str, optimised: bool) -> bytes:
    llvm, target = _llvm(), _target_machine(3 if optimised else 0)
    if not optimised:
        text = text.replace(" alwaysinline ", " noinline nounwind readnone willreturn ")
    module = llvm.parse_assembly(text, llvm.create_context())
    module.triple, module.data_layout = target.triple, str(target.target_data)
    module.verify()
    # All code shares one table of symbols, so a module shows only one, of a name of its own.
    for symbol in (*module.functions, *module.global_variables):
        if symbol.name == "entry":
            symbol.name = name
        elif not symbol.is_declaration and not symbol.name.startswith("llvm."):
            symbol.linkage = "internal"
    builder = llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options(speed_level=3))
    if optimised:
        passes = builder.getModulePassManager()
    else:
        passes = llvm.create_new_module_pass_manager()
        passes.add_instruction_combine_pass()  # folds constants, and drops what is unused
    passes.run(module, builder)
    # A symbol that the loader cannot find would abort the process.
    for symbol in (*module.functions, *module.global_variables):
        if symbol.is_declaration and not symbol.name.startswith("llvm."):
            raise CompileError(f"{name} needs the symbol {symbol.name}")
    with _in_recorded_order():
        return bytes(target.emit_object(module))


@contextmanager
def _in_recorded_order() -> Iterator[None]:
    """Keep LLVM from finishing one register of a pack before it starts on the next.

    That saves it a few spills, but leaves the processor waiting on one chain of results.
    """
    _llvm().set_option("mostflux", "-enable-misched=false")
    try:
        yield
    finally:
        _llvm().set_option("mostflux", "-enable-misched=true")


@cache
def _llvm() -> Any:
    from llvmlite import binding

    if binding.llvm_version_info < (20,):
        binding.initialize()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


def _target_machine(level: int) -> Any:
    triple, name, features = processor()
    target = _llvm().Target.from_triple(triple)
    # The relocations that LLVM's loader can apply differ between architectures.
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        cpu=name, features=features, opt=level, reloc=relocation, codemodel="jitdefault", jit=True
    )


@cache
def _engine() -> Any:
    llvm = _llvm()
    llvm.check_jit_execution()
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine(0))
