"""What orbits settle on: verdicts, basins and rotation numbers."""
