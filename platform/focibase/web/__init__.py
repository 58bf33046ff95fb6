"""The workbench: a thin skin on the client, in a browser."""
