"""Changing a schedule: /edit, with a module for each group of its fields."""
