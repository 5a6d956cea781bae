"""Which names a notebook's cell makes, and which it takes from other cells."""

import ast
import symtable


def globals_read(table):
    """The global names that a scope reads, with those that the scopes inside it read."""
    names = {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return names.union(*map(globals_read, table.get_children()))


def bound_and_borrowed(source):
    """The names that a cell binds, and those whose values it needs to stay as they are."""
    bound = set()
    borrowed = set()
    for statement in ast.parse(source).body:
        table = symtable.symtable(ast.unparse(statement), "cell", "exec")
        binds = {s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported()}
        reads = globals_read(table)
        if isinstance(statement, ast.AugAssign):
            reads |= binds
        if isinstance(statement, ast.For | ast.While | ast.With | ast.If | ast.Try):
            reads -= binds
        # A function looks its names up when it is called, which may be from a later cell.
        borrowed |= reads if isinstance(statement, ast.FunctionDef) else reads - bound
        bound |= binds
    return bound, borrowed
