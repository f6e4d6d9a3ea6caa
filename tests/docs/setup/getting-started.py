from tests.simulated_files import write_runs

write_runs(labels={"slow": "T1", "fast": "T2"})
