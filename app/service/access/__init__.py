"""Who is asking: tokens, browser sessions and roles."""
