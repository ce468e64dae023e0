"""The commands, grouped by what they work on. Each imports what it needs only when it runs, to keep --help quick."""
