"""A Numba compiler pass that makes two changes to a user's function, before its types are inferred.

It serves a *step*, which returns the cost of appending an item to an order, a *finish*, which returns that of the
final state, and the helpers that these call.

1. Whatever a step or a finish returns is converted to two floats. So one branch may return a cost and another `(cost,
violation)`, which Numba would refuse as two different types.
2. Each assignment to an attribute becomes a call of `assign`. So `state.count = 0.5` raises an error if `count` is an
int, where Numba would cut the fraction off.
"""

from collections.abc import Iterator
from typing import Any

from numba.core import cgutils, ir, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import intrinsic

from meanopt._jit.named_state import NUMBERS, Advice, assign
from meanopt._jit.pipeline import KernelCompiler


@intrinsic
def _pair(typing: Any, value: Any) -> Any:
    """What a step returned, as (cost, violation). A single number has no violation."""
    member_types = list(value) if isinstance(value, types.BaseTuple) and len(value) == 2 else [value]
    if not all(isinstance(member_type, NUMBERS) for member_type in member_types):
        what = "nothing" if value == types.none else "something else"
        raise Advice(
            f"it must return a number or (cost, violation), and here it returns {what}; return one of them"
        )

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        members = cgutils.unpack_tuple(builder, args[0]) if len(member_types) == 2 else args
        floats = [
            context.cast(builder, x, member_type, types.float64)
            for x, member_type in zip(members, member_types, strict=True)
        ]
        floats.append(context.get_constant(types.float64, 0.0))  # The violation, if none was returned.
        return context.make_tuple(builder, signature.return_type, floats[:2])

    return types.UniTuple(types.float64, 2)(value), generate


def _call(scope: Any, function: Any, args: list[Any], target: Any, loc: Any) -> Iterator[Any]:
    """The statements of Numba's IR for `target = function(*args)`."""
    callee = scope.redefine("$callee", loc)
    yield ir.Assign(ir.Global(function.__name__, function, loc), callee, loc)
    yield ir.Assign(ir.Expr.call(callee, args, (), loc), target, loc)


def _source_of_copy(statement: Any) -> Any:
    """The variable `y` if a statement is `x = y` or a cast of `y`, and else None."""
    value = statement.value if isinstance(statement, ir.Assign) else None
    if isinstance(value, ir.Expr) and value.op == "cast":
        value = value.value
    return value if isinstance(value, ir.Var) else None


def _returned_variables(statements: list[Any]) -> set[str]:
    """The names of the variables that are returned, or whose only use is to be copied into one of those.

    Assignments to all of these are converted to pairs. Converting only at the `return` would be too late for `return
    a if test else (b, c)`, where both branches assign to one variable first.
    """
    returned = {statement.value.name for statement in statements if isinstance(statement, ir.Return)}
    while True:
        copied: set[str] = set()
        used_otherwise: set[str] = set()
        for statement in statements:
            if (source := _source_of_copy(statement)) and statement.target.name in returned:
                copied.add(source.name)
            else:
                variables = statement.list_vars()
                if isinstance(statement, ir.Assign):
                    variables = variables[:-1]  # The last is the target.
                used_otherwise.update(variable.name for variable in variables)
        if not (more := copied - used_otherwise - returned):
            return returned
        returned |= more


def _rewritten(block: Any, returned: set[str]) -> Iterator[Any]:
    """Yield the statements of a basic block with both changes made. `returned` is from `_returned_variables`."""
    for statement in block.body:
        scope, loc = block.scope, statement.loc
        if isinstance(statement, ir.SetAttr):
            name = scope.redefine("$name", loc)
            yield ir.Assign(ir.Const(statement.attr, loc), name, loc)
            args = [statement.target, name, statement.value]
            yield from _call(scope, assign, args, scope.redefine("$nothing", loc), loc)
        elif isinstance(statement, ir.Assign) and statement.target.name in returned:
            value = scope.redefine("$result", loc)
            yield ir.Assign(statement.value, value, loc)
            yield from _call(scope, _pair, [value], statement.target, loc)
        else:
            yield statement


@register_pass(mutates_CFG=False, analysis_only=False)
class _Rewrite(FunctionPass):
    _name = "meanopt_rewrite"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        statements = [statement for block in blocks.values() for statement in block.body]
        returned = _returned_variables(statements) if isinstance(state.pipeline, StepCompiler) else set()
        for block in blocks.values():
            block.body = list(_rewritten(block, returned))
        state.func_ir._definitions = build_definitions(blocks)
        return True


class HelperCompiler(KernelCompiler):
    """The pipeline for a step's helpers. It rewrites assignments to attributes."""

    def define_pipelines(self) -> Any:
        (passes,) = super().define_pipelines()
        passes.add_pass_after(_Rewrite, InlineClosureLikes)
        passes.finalize()
        return [passes]


class StepCompiler(HelperCompiler):
    """The pipeline for a step or a finish. It also rewrites what is returned."""
