"""The command line: parse the arguments, call a flow or a function that reads results, and print the outcome.

Each command imports its dependencies inside its function, so that --help starts quickly.
"""
