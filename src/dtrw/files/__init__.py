"""File input and output: reading what users write, and writing results atomically.

Reading settings:
    yamlfile: YAML files, with the line number of every value.
    schema: Pydantic types for settings, and validation with one-line error messages.

Reading tables, from the top layer down:
    profiles: Two-column tables, such as an initial condition or a waiting-time distribution.
    record_reader, records: Reading the measurements for a fit, and holding them as text.
    table_reader: Finding a table's header and parsing its rows.
    headers, cells: Heuristics for header lines, and the splitting of lines into cells.
    workbooks, text: Spreadsheets as text; text encodings and the syntax of numbers.
    sheet_xml: Edits that keep a sheet's errors and per cent signs, and move far-away cells in.

Writing:
    results: The ``.npz`` result files of the workflows.
    tables: Tables in memory, and their output as CSV.
    atomic: Atomic replacement of a file.
    provenance: The software versions and the machine, for a result's record.

``bundled`` locates the workflow, notebooks and settings that ship with the package.
"""
