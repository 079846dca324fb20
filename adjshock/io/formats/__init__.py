"""One module for each format of users' files. Each turns a file's content into tables."""
