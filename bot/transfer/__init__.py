"""Schedules in and out of files: one reader and one planner for chat and the command line."""
