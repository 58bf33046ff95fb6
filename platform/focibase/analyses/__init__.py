"""What a user sees of each method: its spec, its fitted model, its report page and figures."""
