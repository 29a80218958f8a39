"""Our Nevergrad optimizers against six of Nevergrad's, on its own test functions."""
