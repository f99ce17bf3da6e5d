"""The pemfc command. One module for each command; heavy imports wait until it runs."""
