"""Finds the objective and the constraints in a simulator's output, and never guesses."""

from peano_tell._study.simulator.readers.fields import Unreadable
from peano_tell._study.simulator.readers.json_key import ByKey
from peano_tell._study.simulator.readers.pattern import ByPattern
from peano_tell._study.simulator.readers.plain import Plain
from peano_tell._study.simulator.readers.position import ByPosition

__all__ = ["ByKey", "ByPattern", "ByPosition", "Plain", "Unreadable"]
