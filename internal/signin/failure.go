package signin

import (
	"context"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

// A failed sign-in's message travels in a URL, where anyone could put other
// words. So the server remembers the few that it wrote itself.

const failureLife = time.Hour

func failureID(message string) string { return identity.Digest("failure", message) }

// RememberFailure notes that this server wrote a message.
func (b *Browsers) RememberFailure(ctx context.Context, message string) error {
	if _, known, err := store.PeekTicket[bool](ctx, b.DB.Reader, failureID(message), b.Now().Add(failureLife/2)); known || err != nil {
		return err
	}
	return b.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return store.PutTicket(ctx, tx, failureID(message), "", true, b.Now().Add(failureLife))
	})
}

// OwnFailure returns the message if this server wrote it, and general words if not.
func (b *Browsers) OwnFailure(ctx context.Context, message string) string {
	if message == "" {
		return ""
	}
	if _, known, _ := store.PeekTicket[bool](ctx, b.DB.Reader, failureID(message), b.Now()); known {
		return message
	}
	return "Please try again."
}
