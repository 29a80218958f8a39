"""Evaluations to and from CSV and JSON files."""
