"""From a file's bytes to text, and from delimited text to a `Table`.

scanning    counting characters quickly
decoding    encodings and line endings
source      `Source`, the file that each format's reader is given, and the `Request` made of it
dialect     which separator a text has, and how a line falls into cells
delimited   the careful reader, which finds the header and names the line of any fault
bulk        the quick reader, for the regular rows of a long file
titles      whether a line above unnamed columns is a title or a header
"""
