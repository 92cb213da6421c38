"""Tables, figures and HTML."""

__all__ = ["comparison", "figures", "html_report", "notebook", "tables"]
