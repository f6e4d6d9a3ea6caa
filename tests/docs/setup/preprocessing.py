from tests.simulated_files import write_runs

if __name__ == "__main__":
    write_runs(n_runs=1, sfreq=250.0)
