"""What people read and keep: summaries, pictures, pages and saved files."""
