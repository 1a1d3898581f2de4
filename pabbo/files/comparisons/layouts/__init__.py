"""One reader for each layout. Its `read` yields a reading for each way in which a table fits."""
