"""Getting a study's runs done: tasks, workers and checkpoints."""
