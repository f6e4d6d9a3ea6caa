from tests.simulated_files import write_runs

if __name__ == "__main__":
    write_runs(n_runs=2, n_repeats=2, imu=True)
