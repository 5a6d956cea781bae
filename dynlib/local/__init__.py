"""Local analysis: fixed points, cycles, branches, normal forms and bifurcation curves."""
