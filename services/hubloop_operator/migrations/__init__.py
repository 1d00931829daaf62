"""The versions of the run history. A new one is `versions/NNNN_WHAT.py`, with the revision `NNNN`."""
