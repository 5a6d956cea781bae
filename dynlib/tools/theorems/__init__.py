"""Fixed points, their stability and their thresholds as formulas, set out as theorems."""
