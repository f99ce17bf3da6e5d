"""From weighted solutions to estimates, intervals and findings."""
