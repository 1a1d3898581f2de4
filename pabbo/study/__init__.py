"""Ask and tell: a study of a real problem, and its storage."""
