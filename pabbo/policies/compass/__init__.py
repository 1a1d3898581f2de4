"""The compass architecture: its network, how it plays a study, and how it is trained."""
