# paper-2d on four GPUs. Batches are per device, so the totals are those of the paper.
extends: paper-2d
accelerator: cuda
devices: 4
workers: 1
tasks: {warm_up_batch: 32, batch: 4}
