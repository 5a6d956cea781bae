"""Turn one step of a map into machine code. A reader can skip this folder.

`codegen.generate` says what a step does, and `entry.compiled` makes a kernel of it. For that,
`driver` writes the loops with the `vectors` and their `elementary` functions, and `disk` keeps the
result. Where nothing can be compiled, `fallback` takes the same step in NumPy.
"""
