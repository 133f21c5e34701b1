"""Running a config: its tasks, its workers, and the work and tables that it keeps."""
