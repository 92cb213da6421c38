"""A chart is plain data. It is laid out once, as shapes and text, for the page and for files alike.

Matplotlib's axes take a second a figure, and a sweep may have a thousand. So it only writes the files.
"""
