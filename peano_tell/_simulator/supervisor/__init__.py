"""A program of its own that runs simulators to their end, one after another, and records how each ended.

So an evaluation goes on, keeps its time limit and is recorded even if the driver is killed. To start quickly
and stay small, it imports nothing from the rest of peano-tell.
"""
