# The first policy's recipe on four GPUs, with larger batches. Batches are per device.
extends: universal
accelerator: cuda
devices: 4
workers: 2
tasks: {warm_up_batch: 96, batch: 32}
