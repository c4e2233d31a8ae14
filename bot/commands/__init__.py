"""The handlers of the commands, the same on every platform: a call in, a response out."""
