# The default policy's recipe on four GPUs, with larger batches. Batches are per device.
extends: general
steps: 8000
warm_up: 0.1
accelerator: cuda
devices: 4
workers: 2
tasks: {warm_up_batch: 256, batch: 256}
validation: {every: 1000}
