"""What a study optimizes, and the files that describe it."""
