"""Ray: the cluster, its actors, and the driver that feeds them."""

__all__ = ["cluster", "driving", "here", "progress"]
