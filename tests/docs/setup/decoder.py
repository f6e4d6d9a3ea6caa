from tests.simulated_files import write_runs

write_runs(imu=True)
