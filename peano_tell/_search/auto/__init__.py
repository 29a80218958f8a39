"""The default method. docs/method.md explains its parts."""
