"""From a request to a call: routing, parsing, questions, the room in use, and buttons."""
