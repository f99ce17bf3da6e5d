"""The sections of the validation page. Each has a run() that gives its Markdown and the facts behind it."""
