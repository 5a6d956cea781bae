"""Local analysis: fixed points, cycles, branches and normal forms."""
