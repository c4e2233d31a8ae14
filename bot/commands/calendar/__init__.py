"""A month's posts as a picture."""
