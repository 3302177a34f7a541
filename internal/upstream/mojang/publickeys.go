package mojang

import (
	"context"
	"crypto/rsa"
	"fmt"
	"net/http"

	"irondoor/internal/identity/certificate"
	"irondoor/internal/upstream"
)

// PublicKeys returns the keys that sign player certificates, and the reply that held them.
func (c *Client) PublicKeys(ctx context.Context) ([]*rsa.PublicKey, []byte, error) {
	ctx, cancel := context.WithTimeout(ctx, upstream.Patience)
	defer cancel()
	reply, err := c.get(ctx, &c.services, c.urls.MinecraftServices+"/publickeys")
	if err != nil {
		return nil, nil, err
	}
	if reply.Status != http.StatusOK {
		return nil, nil, reply.Unexpected("Mojang's publickeys")
	}
	keys, err := certificate.ParseIssuers(reply.Body)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot read Mojang's publickeys: %w", err)
	}
	return keys, reply.Body, nil
}
