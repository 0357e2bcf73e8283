"""Tables as people save them: delimited text or xlsx, read into columns of known meaning and unit."""
