"""From files to a folder of results, for every command and batch job. Nothing here is public."""
