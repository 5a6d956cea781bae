"""The bottom layer: formulas, parameters and exact derivatives.

Read `map` first, then follow a formula on its way to numbers:

    parser      text becomes a tree. A reader can skip this folder
    tree        the tree, which keeps the author's order, names and digits
    source      the trees of one map: its equations and its named parts
    meaning     a tree becomes a SymPy expression, rounded or exact
    primitives  which is rewritten in a few real operations
    calculus    and differentiated
    program     and printed as straight-line code

`remainders`, `angles` and `conserved` ask questions about a map. `written`, `display` and
`spelling` show formulas and numbers. `checks` and `limits` refuse bad input.
"""
