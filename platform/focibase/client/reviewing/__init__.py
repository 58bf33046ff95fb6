"""What the workbench's pages read and do, beyond the methods of Lab. None of it is public."""
