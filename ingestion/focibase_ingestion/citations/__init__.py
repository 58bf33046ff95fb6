"""The exports of literature databases, reference managers and screening tools."""
