"""The specialist architecture: a small policy for one field, built from that field's prior."""
