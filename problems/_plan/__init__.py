"""One description of a solved plan, from which every report, file and chart is made.

`describe.py` builds the classes of `description.py`. `table.py` lays a description out in rows, which `sheets.py` and
`maps.py` write as files, and `read_back.py` turns those files into plans again.
"""
