"""Every normal form from one equation, f(H(w)) = H(G(w)), solved degree by degree."""
