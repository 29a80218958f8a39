"""The `peano-tell` command."""

from peano_tell._command.cli import main

__all__ = ["main"]
