"""One folder per platform. Adapters translate and transmit; they decide nothing."""
