"""Sharing jobs among Ray actors. Start reading at `pool`.

Each piece of state has one owner, and the others only read it:

| Owner | State |
| --- | --- |
| `jobs.Job` | The results of its tasks, and how often an actor died on it |
| `backlog.Backlog` | The seeds that wait for an actor, and their order |
| `actors.ActorGroup` | Its actors, the state of each, and their calls in flight |
| `nodes.Nodes` | Which nodes exist, and which passed their health check |
| `payloads.Payloads` | The serialised scenarios and code, and their copies in Ray's object store |
| `batching.Batching` | How long tasks take, and so how many may share a call |
| `pool.Pool` | One backlog and one actor group for each resource request, and the usage figures |
"""
