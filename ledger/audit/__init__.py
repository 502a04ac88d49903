"""The auditor's tools: history, differences, checkpoints and exports."""
