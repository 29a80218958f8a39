"""What a Lipschitz constant proves about the points that were not evaluated (section 2 of the paper)."""
