"""Lists of contacts, each of whom gets a post in their own chat."""
