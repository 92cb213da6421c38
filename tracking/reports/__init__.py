"""Tables, figures and HTML."""

__all__ = ["appearance", "comparison", "figures", "html_report", "notebook", "tables"]
