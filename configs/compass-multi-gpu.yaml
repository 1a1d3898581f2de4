# The compass network in one stage on four GPUs, with larger batches. Batches are per device.
extends: compass-3
init: null
steps: 8000
warm_up: 0.1
accelerator: cuda
devices: 4
workers: 2
tasks: {warm_up_batch: 256, batch: 256}
optimizer: {ramp: 0.01, span: 1.0}
validation: {every: 1000}
