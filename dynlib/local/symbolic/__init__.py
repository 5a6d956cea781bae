"""The algebra behind `closed_forms`. Numbers choose each step, and then check the result."""
