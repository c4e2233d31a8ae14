"""The HTTP server: admin API, events, health and metrics."""
