"""Tables, statements and explanations as text, CSV, JSON, workbooks and pages."""
