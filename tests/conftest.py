import os

# Set before torch loads, and inherited by subprocesses: the tests run side by side.
os.environ["OMP_NUM_THREADS"] = "1"
os.environ["WANDB_ERROR_REPORTING"] = "false"
