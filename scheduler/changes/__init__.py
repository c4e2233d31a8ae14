"""Changing schedules and deliveries: all that both the service and the dispatcher use."""
