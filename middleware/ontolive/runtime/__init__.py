"""What a process needs around the pipeline: deadlines, caches, threads and logging."""
