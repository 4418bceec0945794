"""What all HTML reports share: the page, and the look of the plots."""
