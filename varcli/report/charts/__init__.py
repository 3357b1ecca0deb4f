"""Charts. `plan` and `stress_plan` list a run's charts without loading matplotlib; `kinds` draws each one."""
