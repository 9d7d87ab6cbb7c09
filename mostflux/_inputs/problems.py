"""What planning finds wrong or has to assume, gathered so that it can be told all at once."""

from collections.abc import Callable, Mapping
from typing import Any

from mostflux._inputs.diagnosis import complaints, is_in_memory
from mostflux._inputs.fields import Field


class Problems:
    def __init__(self, given: Mapping[str, Mapping[Any, Any]]) -> None:
        """`given` holds the user's own mappings, such as `inputs`, which a fix must extend."""
        self.problems: list[str] = []
        self.assumptions: list[str] = []
        self.warnings: list[str] = []  # the assumptions that move the answer, and doubts
        self.advice: list[str] = []
        self._given = given
        self._fixes: dict[str, dict[str, Any]] = {}
        self._unjudged: list[Field] = []
        self._checks: list[tuple[Field, Callable[[], str | None]]] = []

    def problem(self, text: str, **fix: Any) -> None:
        """Note a fault, with the keywords that would mend it. `...` is for the user to fill in."""
        if text not in self.problems:
            self.problems.append(text)
            self._fixes[text] = fix

    def advise(self, text: str) -> None:
        """Offer another way, which is told only if there are problems."""
        if text not in self.advice:
            self.advice.append(text)

    def assume(self, text: str, warning: bool = True) -> None:
        """Record a default. Those that move the answer are also warned of."""
        if text not in self.assumptions:
            self.assumptions.append(text)
            if warning:
                self.warnings.append(text)

    def judge_later(self, field: Field, check: Callable[[], str | None]) -> None:
        """Have `check`, which reads a bounded part of `field`, run when that field is judged."""
        self._checks.append((field, check))

    def judge_values(self, *, reads_lazy: bool = False, seeks_fills: bool = False) -> list[str]:
        """Warn of wrong units, fills and empty variables, once for each field. See `complaints`.

        A field that is not in memory waits for a later call, unless `reads_lazy`.
        """
        ready = [field for field in self._unjudged if reads_lazy or is_in_memory(field)]
        self._unjudged = [field for field in self._unjudged if field not in ready]
        found = complaints(ready, seeks_fills) if ready else []
        found += filter(None, (check() for field, check in self._checks if field in ready))
        found = list(dict.fromkeys(found))
        self.warnings += [text for text in found if text not in self.warnings]
        return found

    def call(self, job: str = "") -> str | None:
        """The call that mends every problem for which a fix is known."""
        keywords: dict[str, Any] = {}
        for text in self.problems:
            for key, value in self._fixes.get(text, {}).items():
                before = keywords.get(key, self._given.get(key, {}))
                are_mappings = isinstance(before, Mapping) and isinstance(value, Mapping)
                keywords[key] = {**before, **value} if are_mappings else value
        arguments = ", ".join(f"{key}={_as_typed(value)}" for key, value in keywords.items())
        if not keywords:
            return None
        return f"{job}(data, {arguments})" if job else arguments

    def report(self, job: str = "") -> str:
        """The problems as one message. A lone problem takes one line."""
        advice = list(self.advice)
        if call := self.call(job):
            advice.append(f"With any other arguments as they are, try: {call}")
        if len(self.problems) == 1:
            return " ".join([*self.problems, *advice])
        listed = [f"- {text}" for text in self.problems]
        return "\n".join([f"The data has {len(listed)} problems:", *listed, *advice])


def _as_typed(value: Any) -> str:
    if isinstance(value, Mapping):
        items = (f"{_as_typed(key)}: {_as_typed(each)}" for key, each in value.items())
        return f"{{{', '.join(items)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_typed, value))}]"
    if isinstance(value, float):
        return f"{value:g}"
    return repr(value) if isinstance(value, str | int | None) else "..."
