"""From a response to words and pictures: cards, excerpts, markup and the calendar."""
