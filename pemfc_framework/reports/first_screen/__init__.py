"""The few sentences with which the report, the terminal, a notebook and the page all open."""
