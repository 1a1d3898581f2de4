"""The architecture of the PABBO paper: its network, how it plays, and how it is trained."""
