"""The results of `import`."""
