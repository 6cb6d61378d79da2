"""Reading what people save, and writing atomically.

A text file may be in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Any but a JSON file may also
be in Windows-1252. No input may be larger than 256 MiB, and tables and drawings have lower limits of their
own. Outputs are checked before the work starts, and appear whole or not at all. Nothing is unpickled.
"""
