"""Our four Nevergrad optimizers against six of Nevergrad's, on its own experiment plans."""
