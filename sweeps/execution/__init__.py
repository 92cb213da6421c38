"""Running a sweep's trials on Ray.

A trial goes through these modules in turn:

1. `driving` looks for the trial's result file, and makes a `jobs.Job` of the seeds that the file lacks.
2. `scheduling` splits the job into tasks, sends them to Ray actors, and sends them again if an actor dies.
3. `worker` is the code that runs on an actor. It returns arrays and text, and writes to no shared disk.
4. `driving` writes the result file, and tells the search.

`cluster` starts or joins Ray, and `in_process` runs a learner without it.
"""

__all__ = ["cluster", "driving", "in_process", "jobs", "progress"]
