"""Fixed points, their stability and their thresholds as formulas, set out as theorems.

`search` takes the steps, in a process that `isolated` can stop. `closed_forms` and `stability` hold
the results. The steps rest on:

    values, algebra, compact     evaluating, factoring and shortening a formula
    inversion, equations         solving for the fixed point that a numerical one lies on
    signs, inequalities, jury    proving signs, and solving the conditions of stability
    family, pieces               the map for all parameters, and its smooth piece at a point
    point, explicit              a theorem from a point's formula
    locus, starred               a theorem from its equations alone
    confirm                      testing a theorem against the map at sampled parameters
    thresholds, homotopy         a critical value as a formula, and its test at other parameters
    notation, sentences, prose   the wording

Throughout, the witness is the numerical fixed point that chooses among the algebra's cases, and a
proviso is a formula that must be positive for a step to hold. The nominal values of the parameters
are the map's own. A formula's `size` is its count of names and numbers.
"""
