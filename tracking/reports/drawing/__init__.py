"""How a chart is drawn. A chart (`chart.py`) is plain data, which `tracking.reports.figures` builds.

Every figure that is saved, or handed to a Python user, is drawn on Matplotlib axes (`plotting.py`). The HTML
report shows a simpler SVG preview (`preview.py`), because a large sweep has a thousand figures and
Matplotlib would take minutes over them. Both take their ticks from `scales.py`.
"""
