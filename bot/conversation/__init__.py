"""The engine of the chat. It runs the commands that it is given, and knows none by name."""
