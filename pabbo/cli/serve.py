"""`pabbo serve`: people answer in a browser."""
