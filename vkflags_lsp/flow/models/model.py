"""What a model of a library's function is."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from vkflags_lsp.flow.engine.abstract import Operand
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.lowering.code import Invoke

# It gets the call and its evaluated arguments, does to memory what the function would, and returns
# the result. With None it declines, and then all that the arguments lead to becomes unknown.
Model: TypeAlias = Callable[[Machine, Invoke, Sequence[Operand]], Operand | None]
