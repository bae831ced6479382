"""What an export holds, found without a study: `search` finds it, `account` words it."""
