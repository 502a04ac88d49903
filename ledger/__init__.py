"""The application: store, record, settle, restate, verify."""
