"""All that the library knows about file formats. It takes and returns plain arrays and records.

The library's own files are stored with these modules:

    paths         checks of the file names that users give
    atomic        writing a file whole or not at all
    locking       keeping a second run out of a file or a folder
    netcdf        netCDF files with checksums
    netcdf_lock   keeping other threads out of the netCDF library
    stamp         the attributes that give a dataset's format version
    manifest      the file that says which study a directory holds
    media         a medium's file, and what a file says of the cell

Other programs' files pass through four packages, each of which imports only those above it:

    tables        a `Table` of cells from any source, and which of its columns holds what
    text          from a file's bytes to text, and from delimited text to a `Table`
    formats       a module for each format, which reads it into a `Table`, writes it, or both
    tracking      from a `Table` to tracks on an even grid of times

The module `obstacles` does for a medium what `tracking` does for tracks.
"""
