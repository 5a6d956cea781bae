"""The top layer: plots, the explorer, the report and the table of claims."""
