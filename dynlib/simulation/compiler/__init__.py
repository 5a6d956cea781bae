"""Turn one step of a map into machine code. A reader can skip this folder.

`codegen.generate` says what a step does, and `entry.compiled` makes a kernel of it.
"""
