"""What pabbo needs installed, and what it says when a part is missing."""
