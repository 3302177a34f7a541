package rig

import (
	"strings"

	"irondoor/internal/token/keys"
)

func (w *World) KeyStore(secret string) *keys.Store {
	return &keys.Store{DB: OpenStore(w.T, w.DSN), Now: w.Clock.Now, Secret: secret}
}

func (c Client) Publishes(kid string) bool {
	return strings.Contains(string(c.Get(JWKSPath).Ok().Body), kid)
}
