"""What several test files share: slow, obvious code, sample files and small problems."""
