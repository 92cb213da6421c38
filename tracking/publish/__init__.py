"""Publishing a results folder to MLflow, and serving MLflow's UI on it.

A trial reaches MLflow in these steps:

1. The sweep hands it to a `publisher.Publisher`, which passes it to `background_process`.
2. There, `mirror.Mirror` compares the experiment with the sweep, and decides which runs to write.
3. `contents/` says what each run holds, and `stores/` writes it to a database or a server.
"""

__all__ = ["destinations", "publisher", "ui"]
