"""The tools around the core. Each folder holds one whole feature, and is loaded on first use.

A tool may use the core, and the tools on lower rows:

    chapter
    report, claims
    plot, explorer
    attractors
    theorems
    derivation, curves, prove
"""
