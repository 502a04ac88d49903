"""Small wrong versions of a module's functions, of the kinds that can change an amount."""

import ast
import copy
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_OPERATORS: dict[type[ast.AST], list[type]] = {
    ast.Add: [ast.Sub], ast.Sub: [ast.Add], ast.Mult: [ast.Add], ast.Div: [ast.Mult], ast.FloorDiv: [ast.Mult],
    ast.Lt: [ast.LtE, ast.GtE], ast.LtE: [ast.Lt, ast.Gt], ast.Gt: [ast.GtE, ast.LtE], ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq], ast.In: [ast.NotIn], ast.NotIn: [ast.In],
    ast.Is: [ast.IsNot], ast.IsNot: [ast.Is],
}  # fmt: skip
_CALLS = {"min": "max", "max": "min", "any": "all", "all": "any", "sorted": "list", "reversed": "list"}
_WORDS_OR_TYPES = (ast.JoinedStr, ast.Raise, ast.arguments)


class Mutant(NamedTuple):
    path: Path
    line: int  # of its statement
    change: str
    node_number: int  # in the order of ast.walk
    replacement: ast.AST
    context: str  # the code just before it, and its own

    def __str__(self) -> str:
        return f"{self.path}:{self.line}: {self.change}"

    def tree(self) -> ast.Module:
        tree = ast.parse(self.path.read_text())
        old, new = list(ast.walk(tree))[self.node_number], self.replacement

        class Swap(ast.NodeTransformer):
            def visit(self, node: ast.AST) -> ast.AST:
                return ast.copy_location(new, old) if node is old else self.generic_visit(node)

        Swap().visit(tree)
        return ast.fix_missing_locations(tree)


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _variants(node: ast.AST) -> list[ast.AST]:
    found: list[ast.AST] = []
    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op):
            found = [_with(node, op=other()) for other in _OPERATORS.get(type(op), [])]
        case ast.Compare(ops=ops):
            others = [(n, other) for n, op in enumerate(ops) for other in _OPERATORS[type(op)]]
            found = [_with(node, ops=[*ops[:n], other(), *ops[n + 1 :]]) for n, other in others]
        case ast.BoolOp(values=values):
            rests = [values[:n] + values[n + 1 :] for n in range(len(values))]
            found = [_with(node, values=rest) if rest[1:] else rest[0] for rest in rests]
        case ast.UnaryOp(operand=operand):
            found = [operand]
        case ast.IfExp(body=body, orelse=orelse):
            found = [body, orelse]
        case ast.Constant(value=int(value)):
            found = [ast.Constant(not value if isinstance(value, bool) else value + 1)]
        case ast.Call(func=ast.Name(id=name)) if name in _CALLS:
            found = [_with(node, func=ast.Name(_CALLS[name], ast.Load()))]
        case ast.Expr(value=ast.Call()) if "super()" not in ast.unparse(node):  # that would change the closure
            found = [ast.Pass()]
    return found


def _inside(node: ast.AST, line: int = 0, running: bool = False) -> Iterator[tuple[ast.AST, int]]:
    if running:
        yield node, line
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, _WORDS_OR_TYPES):
            statement = child.lineno if isinstance(child, ast.stmt) else line
            yield from _inside(child, statement, running or (isinstance(node, ast.FunctionDef) and child in node.body))


def mutants_of(path: Path) -> Iterator[Mutant]:
    tree, lines = ast.parse(source := path.read_text()), source.splitlines()
    indexes = {node: index for index, node in enumerate(ast.walk(tree))}
    for node, line in _inside(tree):
        for variant in _variants(node):
            place = "{lineno}.{col_offset}".format_map(vars(node))  # tells alike mutants of one statement apart
            change = f"({place}) {ast.unparse(node)}  →  {ast.unparse(variant)}"
            yield Mutant(path, line, change, indexes[node], variant, " ".join([change, *lines[line - 3 : line + 1]]))
