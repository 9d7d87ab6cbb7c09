"""Recording a formula as the text of an LLVM function.

Every process records anew, which takes milliseconds. The text names the stored machine code, so
no edit to a formula, and no model of a user's, can meet stale code.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from mostflux._formula import trees
from mostflux._formula.dual import Dual
from mostflux._formula.llvm import elementary, lookup, machine
from mostflux._formula.llvm.lanes import MASK, REALS, Lanes, element_of
from mostflux._formula.operands import TRACE

_INTRINSICS = ("sqrt", "fabs")


class Code:
    """The text of one function, and of those that it calls."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.block = "start"
        self.constants: dict[tuple[str, Any], Lanes] = {}
        self.preamble: list[str] = []
        self.exact: dict[str, str] = {}  # each coefficient as one float64, by the name of its lanes
        self.callees: dict[str, str] = {}

    def value(self, instruction: str) -> str:
        """Append an instruction, and return the name of its result."""
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def label(self, purpose: str) -> str:
        return f"{purpose}{len(self.lines)}"

    def enter(self, block: str, branch: str | None = None) -> None:
        """End the current block, by default with a jump to the new one."""
        self.lines += [f"br {branch or f'label %{block}'}", f"{block}:"]
        self.block = block

    def text(self, header: str) -> str:
        body = "\n".join([*self.preamble, *self.lines])
        return "".join(self.callees.values()) + f"define {header} {{\nstart:\n{body}\n}}\n"


class Trace:
    """Where instructions go, and the shape of their values."""

    def __init__(self, code: Code, bits: int, width: int) -> None:
        self.code, self.bits, self.width = code, bits, width
        self.real = "double" if bits == 64 else "float"

    @contextmanager
    def recording(self) -> Iterator[Trace]:
        token = TRACE.set(self)
        try:
            yield self
        finally:
            TRACE.reset(token)

    @property
    def holds_masks_as_integers(self) -> bool:
        """Whether the processor does. AVX-512 has registers for masks, and one lane needs none."""
        return self.width > 1 and not machine.has_avx512()

    def vector(self, element: str) -> str:
        return f"<{self.width} x {element}>"

    def lanes(self, x: Any, element: str | None = None) -> Lanes:
        """`x` as lanes of the type `element`, or of its own."""
        if not isinstance(x, Lanes):
            own = element_of(x)
            return self._constant(x, element or own)
        if element is None or x.element == element:
            return x
        if x.is_real:
            cast = "fpext" if element == "double" else "fptrunc"
        elif element in REALS:
            cast = "uitofp" if x.element == MASK else "sitofp"
        else:
            cast = "zext" if x.element == MASK else "sext"
        return Lanes(self.code.value(f"{cast} {x.typed} to {self.vector(element)}"), element)

    def broadcast(self, single: str, element: str) -> str:
        """The instruction that fills all lanes from a vector of one value."""
        one = f"<1 x {element}>"
        return f"shufflevector {one} {single}, {one} undef, {self.vector('i32')} zeroinitializer"

    def _constant(self, x: Any, element: str) -> Lanes:
        key, code = (element, x if x == x else "nan"), self.code
        if key not in code.constants:
            literal = str(int(x)) if element not in REALS else _hexadecimal(x, element)
            name = f"%c{len(code.constants)}"
            code.preamble.append(f"{name} = {self.broadcast(f'<{element} {literal}>', element)}")
            code.constants[key] = Lanes(name, element)
        return code.constants[key]

    def call(self, function: str, *given: Any) -> Lanes:
        """One of LLVM's own functions, or of `elementary`."""
        symbol, text = _callee(function, len(given), self.bits, self.width)
        self.code.callees[symbol] = text
        operands = ", ".join([self.lanes(x, self.real).typed for x in given])
        name = self.code.value(f"call {self.vector(self.real)} {symbol}({operands})")
        return Lanes(name, self.real)

    def weighted_sum(self, memory: Lanes, cell: Lanes, weights: list[Any]) -> list[Lanes]:
        """For `Table`. Its address comes as a coefficient, whose float64 holds 53 bits exactly."""
        address = self.code.value(f"fptosi double {self.code.exact[memory.name]} to i64")
        sums = lookup.weighted_sum(self, address, cell, [self.lanes(x, "float") for x in weights])
        return [self.lanes(x, self.real) for x in sums]

    def repeat(self, advance: Callable[[Any], tuple[Any, ...]], state: Any, steps: int) -> Any:
        """The loop of `iterate`."""
        code, initial = self.code, trees.mapped(self.lanes, state)
        before, body, after = code.block, code.label("step"), code.label("stepped")
        code.enter(body)
        first_phi = len(code.lines)
        # What each step hands to the next is filled in once the step has been recorded.
        current = trees.mapped(lambda x: Lanes(code.value(""), x.element), initial)
        count = code.value("")
        kept, result, final = advance(current)
        following = trees.mapped(self._carried, current, kept)
        next_count = code.value(f"add i32 {count}, 1")
        phis = [
            f"{self.vector(old.element)} [{old.name}, %{before}], [{new.name}, %{code.block}]"
            for old, new in zip(trees.leaves(initial), trees.leaves(following), strict=True)
        ]
        phis.append(f"i32 [1, %{before}], [{next_count}, %{code.block}]")
        for line, phi in enumerate(phis, first_phi):
            code.lines[line] += f"phi {phi}"
        unfinished, has_steps = self._any(~self.lanes(final)), f"icmp slt i32 {count}, {steps}"
        again = code.value(f"and i1 {unfinished}, {code.value(has_steps)}")
        code.enter(after, f"i1 {again}, label %{body}, label %{after}")
        return trees.mapped(lambda x, like: self.lanes(x, like.element), result, current)

    def _carried(self, old: Lanes, new: Lanes) -> Lanes:
        if new.element != old.element:
            raise TypeError(
                "A step of `iterate` changed the type of its state. "
                "Write 0.0 to start a number, 0 to start flags, and False to start a mask."
            )
        return new

    def skip_unless(self, needed: Lanes, formula: Callable[[], Any]) -> Any:
        """The branch of `when`, which gives zeros in a pack where no point needs it."""
        code = self.code
        before, body, after = code.block, code.label("needed"), code.label("joined")
        code.enter(body, f"i1 {self._any(needed)}, label %{body}, label %{after}")
        result = mapped_values(self.lanes, formula())
        last = code.block
        code.enter(after)

        def joined(x: Lanes) -> Lanes:
            sources = f"[zeroinitializer, %{before}], [{x.name}, %{last}]"
            return Lanes(code.value(f"phi {self.vector(x.element)} {sources}"), x.element)

        return mapped_values(joined, result)

    def _any(self, mask: Lanes) -> str:
        mask = mask if mask.element == MASK else mask != 0
        bits = self.code.value(f"bitcast {mask.typed} to i{self.width}")
        return self.code.value(f"icmp ne i{self.width} {bits}, 0")

    def in_single(self, formula: Callable[..., Any], given: tuple[Any, ...]) -> Any:
        with Trace(self.code, 32, self.width).recording() as inner:
            result = formula(*inner._converted(given))
        return self._converted(result)

    def _converted(self, tree: Any) -> Any:
        def convert(leaf: Any) -> Any:
            if isinstance(leaf, Lanes):
                return self.lanes(leaf, self.real) if leaf.is_real else leaf
            if hasattr(leaf, "__dataclass_fields__"):
                record = object.__new__(type(leaf))
                vars(record).update(self._converted(vars(leaf)))
                return record
            return leaf

        return mapped_values(convert, tree)


def mapped_values(function: Callable[[Any], Any], tree: Any) -> Any:
    """As `trees.mapped`, and also inside duals."""

    def each(leaf: Any) -> Any:
        if isinstance(leaf, Dual):
            return Dual(*mapped_values(function, (leaf.value, leaf.slopes)))
        return function(leaf)

    return trees.mapped(each, tree)


def _hexadecimal(number: Any, element: str) -> str:
    """LLVM writes a float32, too, as the bits of the float64 that equals it."""
    with np.errstate(over="ignore"):
        rounded = float(np.float32(number) if element == "float" else number)
    return "0x" + struct.pack(">d", rounded).hex()


@cache
def _callee(function: str, arity: int, bits: int, width: int) -> tuple[str, str]:
    """The symbol of a function of floats, and its text."""
    trace, suffix = Trace(Code(), bits, width), f"{function}.v{width}f{bits}"
    vector = trace.vector(trace.real)
    if function in _INTRINSICS:
        return f"@llvm.{suffix}", ""
    with trace.recording():
        given = [Lanes(f"%x{i}", trace.real) for i in range(arity)]
        trace.code.lines.append(f"ret {getattr(elementary, function)(*given).typed}")
        parameters = ", ".join(x.typed for x in given)
    return f"@{suffix}", trace.code.text(f"internal {vector} @{suffix}({parameters}) alwaysinline")


def declarations(width: int) -> str:
    """Of the intrinsics that a module of this width may call."""
    return "".join(
        f"declare <{width} x {real}> @llvm.{name}.v{width}f{bits}(<{width} x {real}>)\n"
        for name in (*_INTRINSICS, "arithmetic.fence")
        for real, bits in zip(REALS, (32, 64), strict=True)
    )
