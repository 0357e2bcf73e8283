"""From a campaign and its `[sim]` table to the world that the campaign meets."""
