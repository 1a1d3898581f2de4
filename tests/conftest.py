import os

# Set before torch loads, and inherited by subprocesses: the tests run side by side.
os.environ["OMP_NUM_THREADS"] = "1"
# The tests compare with the CPU's numbers. `benchmarks.gpu` checks a GPU.
os.environ["CUDA_VISIBLE_DEVICES"] = ""
os.environ["WANDB_ERROR_REPORTING"] = "false"
