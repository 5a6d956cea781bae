"""What a paper prints, set beside what its map gives."""
