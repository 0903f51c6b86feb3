"""Answers as people read them: in the terminal, in a notebook, and as a page with charts."""
