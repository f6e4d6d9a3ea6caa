from tests.simulated_files import write_runs

write_runs(n_runs=1, sfreq=250.0)
