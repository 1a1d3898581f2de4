"""What pabbo keeps and finds again: safe writing, hashes, shipped files and the wandb account."""
