"""The Market Auditor's screens, summaries and register (manual §6, Appendix B)."""
