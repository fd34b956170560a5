"""From a fit to its stored state, and from that state to findings and their words."""
