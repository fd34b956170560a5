"""Which labellings of the pooled rows are as likely as the observed one."""
