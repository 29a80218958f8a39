"""Reads the output of a blackbox that was written for NOMAD."""

from peano_tell._simulator.readers.fields import fields_of, number_in


def nomad_numbers(text: str) -> list[float]:
    """The first line: the objective, then the constraints."""
    return [number_in(field) for field in fields_of(text.lstrip().partition("\n")[0])]
