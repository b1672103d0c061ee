"""From files to a folder of results: what the commands and the batches share."""
