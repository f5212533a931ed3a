"""The mechanics of files, which know nothing of media or swimmers."""
