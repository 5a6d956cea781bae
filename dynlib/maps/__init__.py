"""The bottom layer: formulas, parameters and exact derivatives."""
