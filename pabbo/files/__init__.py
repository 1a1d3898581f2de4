"""Reading the files that people have, however they were saved, and writing tables for them."""
