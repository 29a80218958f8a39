"""Finds the objectives and the constraints in a simulator's output, and never guesses."""

from peano_tell._simulator.readers.column import ByColumn
from peano_tell._simulator.readers.fields import Unreadable
from peano_tell._simulator.readers.json_key import ByKey
from peano_tell._simulator.readers.pattern import ByPattern
from peano_tell._simulator.readers.plain import Plain
from peano_tell._simulator.readers.position import ByPosition

__all__ = ["ByColumn", "ByKey", "ByPattern", "ByPosition", "Plain", "Unreadable"]
