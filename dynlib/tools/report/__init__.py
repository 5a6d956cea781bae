"""A paper's whole analysis from one call, as text, HTML and LaTeX."""
