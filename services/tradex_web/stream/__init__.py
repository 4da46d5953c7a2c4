"""`/api/stream`, the WebSocket for programs. Unlike the page's, it leaves nothing out, and can be resumed."""
