"""Finding the time phrase in a sentence, and telling it from the message."""
