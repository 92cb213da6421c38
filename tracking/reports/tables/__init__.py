"""Tables of text, for the terminal, Markdown, LaTeX and HTML."""
