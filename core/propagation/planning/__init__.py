"""Every numerical choice for a job: its band, element sizes, range steps and tables, and what to warn of."""
