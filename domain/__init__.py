"""The tariffs as code: facts, settlement and decisions. No I/O and no clock."""
