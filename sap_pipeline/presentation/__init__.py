"""What a report is made of: blocks, number formats, and the words for results."""
