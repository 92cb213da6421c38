"""What each figure shows. These modules turn results into charts, and draw nothing themselves.

To add a figure, build a `Chart` and put it in the dictionary of `scenario.scenario_charts` or
`overall.overall_charts`. The report, the saved files, MLflow and `results.figures()` all take it from there.
"""
