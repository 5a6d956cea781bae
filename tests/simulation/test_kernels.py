"""What a kernel computes, wherever an orbit falls in it and however it was compiled."""

import numpy as np

import dynlib as dl


def test_a_remainder_never_reaches_the_modulus():
    m = dl.Map({"x": "Mod(x, L)"}, {"L": 1})
    for length in (1, 0.1, 2 * np.pi, -0.7):
        seams = length * np.arange(-300, 300)
        near = [np.nextafter(seams, -np.inf), seams, np.nextafter(seams, np.inf), [-1e-20, 1e-20]]
        x = np.concatenate([*near, seams + 0.3 * length])[:, None]
        compiled = dl.orbit_diagram(m, x, {"L": np.full(len(x), length)}, 0, 1).states[:, 0]
        for image in (m.at(L=length)(x), compiled):
            turns = image / length
            assert (turns >= 0).all() and (turns < 1).all()
            assert np.abs(np.sin(np.pi * (turns - x / length))).max() < 1e-12
    assert m([-1e-20]) == 0 and dl.orbit(m, [-1e-20], 1)[1] == 0
