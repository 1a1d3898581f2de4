"""Naming code, a user's own or shipped, and giving it options."""
